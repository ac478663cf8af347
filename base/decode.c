#include "base/decode.h"

#include <stdint.h>
#include <string.h>

enum { REPLACEMENT = 0xfffd, INVALID = -1, INCOMPLETE = -2 };

/* Returns the length of the byte-order mark. Without one, UTF-16 shows by the zero half of its
 * first character, which is ASCII in every format that we read. */
static size_t detect(base_decoder *decoder, const unsigned char *in, size_t size, bool last)
{
    if (!last && size < (size > 0 && in[0] == 0xef ? 3 : 2))
        return 0;
    decoder->encoding = BASE_UTF8;
    if (size >= 3 && memcmp(in, "\xef\xbb\xbf", 3) == 0)
        return 3;
    if (size < 2)
        return 0;
    if (in[0] == 0x1f && in[1] == 0x8b)
        decoder->fault = "is compressed by gzip; unpack the file first";
    bool little_mark = in[0] == 0xff && in[1] == 0xfe, big_mark = in[0] == 0xfe && in[1] == 0xff;
    if (little_mark || (in[0] && !in[1]))
        decoder->encoding = BASE_UTF16_LITTLE;
    else if (big_mark || (!in[0] && in[1]))
        decoder->encoding = BASE_UTF16_BIG;
    return little_mark || big_mark ? 2 : 0;
}

static int32_t next_utf8(const unsigned char *in, size_t size, size_t *length)
{
    static const int32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    *length = 1;
    if (in[0] < 0x80)
        return in[0];
    if (in[0] < 0xc2 || in[0] > 0xf4)
        return INVALID;
    size_t whole = in[0] < 0xe0 ? 2 : in[0] < 0xf0 ? 3 : 4;
    int32_t code = in[0] & (0x7f >> whole);
    for (; *length < whole; ++*length) {
        if (*length == size)
            return INCOMPLETE;
        if ((in[*length] & 0xc0) != 0x80)
            return INVALID;
        code = code << 6 | (in[*length] & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code < least[whole] || code > 0x10ffff || surrogate ? INVALID : code;
}

static int32_t next_utf16(const unsigned char *in, size_t size, bool big, size_t *length)
{
    *length = size < 2 ? size : 2;
    if (size < 2)
        return INCOMPLETE;
    int32_t first = in[!big] << 8 | in[big];
    if (first < 0xd800 || first >= 0xe000)
        return first;
    if (first >= 0xdc00)
        return INVALID;
    if (size < 4)
        return INCOMPLETE;
    int32_t second = in[2 + !big] << 8 | in[2 + big];
    if (second < 0xdc00 || second >= 0xe000)
        return INVALID;
    *length = 4;
    return 0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00);
}

static char *put_utf8(char *out, int32_t code)
{
    static const unsigned char lead[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(lead[more] | code >> 6 * more);
    while (more--)
        *out++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return out;
}

/* Copies whole words for as long as they are ASCII but neither NUL nor CR. Returns the bytes. */
static size_t copy_plain(const unsigned char *in, size_t size, char *out)
{
    const uint64_t ones = 0x0101010101010101U;
    size_t count = 0;
    for (uint64_t word; size - count >= sizeof word; count += sizeof word) {
        memcpy(&word, in + count, sizeof word);
        if ((word | (word - ones) | ((word ^ ones * '\r') - ones)) & ones * 0x80)
            break;
        memcpy(out + count, &word, sizeof word);
    }
    return count;
}

static void put(base_decoder *decoder, int32_t code, char **out)
{
    if (code == 0) {
        decoder->fault = "has a NUL byte, so it is not text in UTF-8 or UTF-16";
    } else if (code < 0 && !decoder->lenient) {
        decoder->fault = decoder->encoding == BASE_UTF8
                             ? "is not valid UTF-8; save the file as UTF-8"
                             : "is not valid UTF-16; save the file as UTF-8";
    } else if (code != '\n' || !decoder->after_return) {
        *out = put_utf8(*out, code < 0 ? REPLACEMENT : code == '\r' ? '\n' : code);
    }
    decoder->after_return = code == '\r';
}

size_t base_decode(base_decoder *decoder, const unsigned char *in, size_t size, bool last,
                   char **out)
{
    size_t used = decoder->encoding == BASE_UNDECIDED ? detect(decoder, in, size, last) : 0;
    while (decoder->encoding != BASE_UNDECIDED && used < size && !decoder->fault) {
        bool narrow = decoder->encoding == BASE_UTF8;
        size_t length =
            narrow && !decoder->after_return ? copy_plain(in + used, size - used, *out) : 0;
        if (length) {
            *out += length;
        } else {
            int32_t code = narrow ? next_utf8(in + used, size - used, &length)
                                  : next_utf16(in + used, size - used,
                                               decoder->encoding == BASE_UTF16_BIG, &length);
            if (code == INCOMPLETE && !last)
                break;
            put(decoder, code, out);
        }
        used += length;
    }
    return used;
}
