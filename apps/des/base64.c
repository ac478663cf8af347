#include "base64.h"

#include <ctype.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LINE = 1 << 30 };

struct des_decoder {
    weir_text *text;
    des_report *report;
    char *line;
    size_t line_number, column, length;
    size_t padding; /* how many = have been seen */
    size_t used, size;
    uint8_t bytes[3 * DES_GROUPS];
};

bool des_base64_digit(char character)
{
    return isalnum((unsigned char)character) || character == '+' || character == '/';
}

bool des_base64_boundary(const char *line)
{
    return !strncmp(line, "-----BEGIN ", 11) || !strncmp(line, "-----END ", 9);
}

des_decoder *des_decoder_new(weir_text_source *source, void *context, des_report *report)
{
    des_decoder *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->report = report;
    self->text = weir_text_open(report->name, source, context, LONGEST_LINE, WEIR_TEXT_LENIENT);
    if (self->text)
        return self;
    free(self);
    return NULL;
}

void des_decoder_free(des_decoder *self)
{
    if (self)
        weir_text_close(self->text);
    free(self);
}

static bool refuse_character(const des_decoder *self, char character)
{
    char cause[64] = "a character that is not base64";
    if (des_base64_digit(character))
        strcpy(cause, "base64 goes on after the = that ends it");
    else if (character == '=')
        strcpy(cause, "base64 cannot have = here");
    else if (isgraph((unsigned char)character))
        snprintf(cause, sizeof cause, "'%c' is not base64", character);
    return des_refuse(self->report, "line %zu, column %zu: %s", self->line_number, self->column,
                      cause);
}

/* Adds characters of the current line to the `*count` in `groups`, until either runs out. */
static bool gather(des_decoder *self, uint8_t groups[4 * DES_GROUPS], size_t *count)
{
    while (self->column < self->length && *count < 4 * DES_GROUPS) {
        char character = self->line[self->column++];
        if (character == ' ' || character == '\t')
            continue;
        if (character == '=' ? *count % 4 < 2 : self->padding || !des_base64_digit(character))
            return refuse_character(self, character);
        self->padding += character == '=';
        groups[(*count)++] = (uint8_t)character;
    }
    return true;
}

static bool decode_more(des_decoder *self)
{
    uint8_t groups[4 * DES_GROUPS];
    size_t count = 0;
    for (;;) {
        if (!gather(self, groups, &count))
            return false;
        if (count == sizeof groups)
            break;
        int status = weir_text_line(self->text, &self->line, &self->length, &self->report->error);
        if (status == WEIR_END)
            break;
        if (status)
            return false;
        self->line_number++;
        self->column = des_base64_boundary(self->line) ? self->length : 0;
    }
    if (count % 4)
        return des_refuse(self->report,
                          "truncated input: the base64 ends within a group of four characters");
    self->used = 0;
    EVP_DecodeBlock(self->bytes, groups, (int)count);
    self->size = count ? count / 4 * 3 - self->padding : 0;
    return true;
}

ptrdiff_t des_decoder_read(void *decoder, void *buffer, size_t size)
{
    des_decoder *self = decoder;
    if (self->used == self->size && !decode_more(self))
        return -1;
    size_t part = self->size - self->used < size ? self->size - self->used : size;
    memcpy(buffer, self->bytes + self->used, part);
    self->used += part;
    return (ptrdiff_t)part;
}

bool des_decoder_tell(const des_decoder *self, des_decoder_place *place)
{
    place->column = self->column;
    place->padding = self->padding;
    place->size = self->size - self->used;
    memcpy(place->bytes, self->bytes + self->used, place->size);
    return weir_text_tell(self->text, &place->line) == WEIR_OK;
}

bool des_decoder_seek(des_decoder *self, const des_decoder_place *place)
{
    weir_error *error = &self->report->error;
    int status = weir_text_seek(self->text, &place->line, error);
    if (!status)
        status = weir_text_line(self->text, &self->line, &self->length, error);
    if (status == WEIR_END || place->size > sizeof self->bytes)
        return des_refuse(self->report, "the checkpoint's place is not in this file");
    self->line_number = place->line.lines + 1;
    self->column = place->column;
    self->padding = place->padding;
    self->used = 0;
    self->size = place->size;
    memcpy(self->bytes, place->bytes, place->size);
    return !status;
}

size_t des_encoded_size(size_t size)
{
    return (size / DES_LINE_BYTES + 2) * (DES_LINE_BYTES / 3 * 4 + 1);
}

size_t des_encode(des_encoder *self, const uint8_t *data, size_t size, bool last, char *text)
{
    char *end = text;
    do {
        size_t part = DES_LINE_BYTES - self->size < size ? DES_LINE_BYTES - self->size : size;
        memcpy(self->line + self->size, data, part);
        self->size += part;
        data += part;
        size -= part;
        if (self->size == DES_LINE_BYTES || (last && self->size)) {
            end += EVP_EncodeBlock((uint8_t *)end, self->line, (int)self->size);
            *end++ = '\n';
            self->size = 0;
        }
    } while (size);
    return (size_t)(end - text);
}
