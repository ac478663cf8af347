/* Turning bytes of unknown Unicode encoding into UTF-8 with LF line ends, a block at a time. */
#ifndef BASE_DECODE_H
#define BASE_DECODE_H

#include <stdbool.h>
#include <stddef.h>

/* No input byte makes more output than this. */
enum { BASE_DECODE_GROWTH = 3 };

/* Starts as zeros, but for `lenient`. */
typedef struct base_decoder {
    bool lenient;
    bool after_return;
    enum { BASE_UNDECIDED, BASE_UTF8, BASE_UTF16_LITTLE, BASE_UTF16_BIG } encoding;
    const char *fault; /* why decoding stopped for good, as the end of a sentence */
} base_decoder;

/* Appends to `*out` and advances it. Returns the bytes used: all of them, unless there is a fault
 * or they end inside a character and are not the `last`. */
size_t base_decode(base_decoder *decoder, const unsigned char *in, size_t size, bool last,
                   char **out);

#endif
