/* Base64 with padding, as in RFC 4648. */
#ifndef SNET_RECORD_BASE64_H
#define SNET_RECORD_BASE64_H

#include <stdbool.h>
#include <stddef.h>

static inline size_t snet_base64_length(size_t size)
{
    return (size + 2) / 3 * 4;
}

/* Writes snet_base64_length(size) characters, and no NUL. */
void snet_base64_encode(const unsigned char *data, size_t size, char *text);

/* `data` needs room for `length / 4 * 3 + 2` bytes. Padding may be missing, blanks and line ends
 * are skipped, and the URL-safe alphabet is understood too. Returns false for anything else. */
bool snet_base64_decode(const char *text, size_t length, unsigned char *data, size_t *size);

#endif
