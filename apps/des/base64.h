/* Base64 as a stream. libcrypto converts it; its own stream decoder stops in silence at some
 * damage, so the text is checked here. */
#ifndef APPS_DES_BASE64_H
#define APPS_DES_BASE64_H

#include "report.h"

#include <stdint.h>
#include <weir/text.h>

/* Whether a character is one of the 64 digits. */
bool des_base64_digit(char character);

/* Whether a line is like "-----BEGIN MESSAGE-----", and so no part of the data. */
bool des_base64_boundary(const char *line);

typedef struct des_decoder des_decoder;

enum { DES_GROUPS = 1024 }; /* of four characters, that are decoded at a time */

/* How far a decoder has come, as plain data. */
typedef struct des_decoder_place {
    weir_text_place line;
    uint64_t column, padding, size;
    uint8_t bytes[3 * DES_GROUPS]; /* decoded, and not yet given */
} des_decoder_place;

/* Reads lines of any length up to 1 GiB, and ignores blanks. Returns NULL without memory. */
des_decoder *des_decoder_new(weir_text_source *source, void *context, des_report *report);
void des_decoder_free(des_decoder *self);

/* A weir_text_source of the decoded bytes. On failure the cause is in the report. */
ptrdiff_t des_decoder_read(void *decoder, void *buffer, size_t size);

/* The first may return false near the end of the text. Before the second, make the source go on
 * from the offset of the place's line. */
bool des_decoder_tell(const des_decoder *self, des_decoder_place *place);
bool des_decoder_seek(des_decoder *self, const des_decoder_place *place);

enum { DES_LINE_BYTES = 48 };

/* Plain data, which starts as zeros. */
typedef struct des_encoder {
    size_t size;
    uint8_t line[DES_LINE_BYTES];
} des_encoder;

/* The room that des_encode may need. */
size_t des_encoded_size(size_t size);

/* Writes lines of 64 characters, as `openssl enc -a` does, and returns the length of the text. Part
 * of a line waits for the next call, unless this is the last. */
size_t des_encode(des_encoder *self, const uint8_t *data, size_t size, bool last, char *text);

#endif
