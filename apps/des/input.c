/* Ciphertext looks random, so a start that reads as text is not the ciphertext itself. Of random
 * bytes, one in 4 is a digit of base64 and one in 2.6 is printable. */
#include "input.h"

#include <ctype.h>
#include <string.h>

enum {
    SHORTEST_BASE64 = 12, /* one block; 16 random bytes pass for base64 once in 2e9 */
    SHORTEST_HEX = 16,    /* one block */
    SHORTEST_TEXT = 24    /* random bytes pass for this once in 1e10 */
};

/* What the head of the input is made of, up to its first byte that is not printable ASCII. */
typedef struct {
    size_t printable, digits, hex_digits, padding;
    bool upper, lower;
    bool binary;     /* there is such a byte */
    bool not_hex;    /* something other than hexadecimal digits, blanks and colons */
    bool not_base64; /* punctuation, or blanks within a line */
    bool salted;     /* the base64 of "Salted__" */
} census;

static void count_line(census *seen, const char *line)
{
    line += strspn(line, " \t");
    if (des_base64_boundary(line))
        return;
    seen->salted |= !seen->printable && !strncmp(line, "U2FsdGVkX1", 10);
    for (bool after_blank = false; *line && !seen->binary; line++) {
        int character = (unsigned char)*line;
        if (isblank(character)) {
            after_blank = true;
            continue;
        }
        seen->binary = !isgraph(character);
        seen->printable += !seen->binary;
        seen->digits += des_base64_digit(*line);
        seen->hex_digits += isxdigit(character) != 0;
        seen->padding += character == '=';
        seen->upper |= isupper(character) != 0;
        seen->lower |= islower(character) != 0;
        seen->not_hex |= !isxdigit(character) && character != ':';
        seen->not_base64 |= after_blank || !(des_base64_digit(*line) || character == '=');
    }
}

static bool take_census(const des_replay *stored, census *seen)
{
    des_replay copy;
    weir_text *text = des_replay_preview(stored, &copy);
    if (!text)
        return false;
    char *line;
    size_t length;
    int status = WEIR_OK;
    while (!seen->binary && !(status = weir_text_line(text, &line, &length, NULL)))
        count_line(seen, line);
    seen->binary |= status == WEIR_FAILED;
    weir_text_close(text);
    return true;
}

/* Without padding, ciphertext may be too short to tell, and any text may be given as ciphertext. */
static bool detect(const des_replay *stored, bool padded, des_report *report, int *encoding)
{
    census seen = {0};
    if (!take_census(stored, &seen))
        return des_refuse(report, "out of memory");
    bool clean = !seen.binary && !seen.not_base64;
    bool text = seen.printable >= (clean ? SHORTEST_BASE64 : SHORTEST_TEXT);
    if (!seen.binary && !seen.not_hex && seen.hex_digits >= SHORTEST_HEX)
        return des_refuse(report,
                          "this is hexadecimal text; turn it into bytes with `xxd -r -p`, "
                          "or give --binary if the characters are themselves the ciphertext");
    if (!text && !padded && clean && seen.digits && seen.printable % 4 == 0 &&
        (seen.padding || stored->size > seen.printable))
        return des_refuse(report,
                          "too short to tell whether it is base64; give --base64 or --binary");

    bool like_base64 = clean && (seen.padding || (seen.upper && seen.lower));
    *encoding = seen.salted || (text && (padded || like_base64)) ? DES_BASE64 : DES_BINARY;
    if (*encoding == DES_BASE64)
        des_tell(report, "note", "this is text, so it is read as base64");
    else if (text)
        des_tell(report, "warning",
                 "this is text, but is taken for the ciphertext itself; give "
                 "--base64 or --binary to say which it is");
    return true;
}

bool des_input_open(des_input *self, weir_text_source *source, void *context, int encoding,
                    bool padded, des_report *report)
{
    self->decoder = NULL;
    self->bytes = &self->stored;
    if (des_replay_start(&self->stored, source, context) ||
        (encoding == DES_DETECT && !detect(&self->stored, padded, report, &encoding)))
        return false;
    if (encoding == DES_BINARY)
        return true;
    self->decoder = des_decoder_new(des_replay_read, &self->stored, report);
    if (!self->decoder)
        return des_refuse(report, "out of memory");
    self->bytes = &self->decoded;
    return !des_replay_start(&self->decoded, des_decoder_read, self->decoder);
}

void des_input_close(des_input *self)
{
    des_decoder_free(self->decoder);
}
