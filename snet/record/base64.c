#include "snet/record/base64.h"

#include <stdint.h>

void snet_base64_encode(const unsigned char *data, size_t size, char *text)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t i = 0; i < size; i += 3) {
        size_t left = size - i;
        uint32_t bits = (uint32_t)data[i] << 16 | (left > 1 ? (uint32_t)data[i + 1] << 8 : 0) |
                        (left > 2 ? data[i + 2] : 0);
        *text++ = digits[bits >> 18];
        *text++ = digits[bits >> 12 & 63];
        *text++ = left > 1 ? digits[bits >> 6 & 63] : '=';
        *text++ = left > 2 ? digits[bits & 63] : '=';
    }
}

static int digit_value(char c)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A';
    if (c >= 'a' && c <= 'z')
        return c - 'a' + 26;
    if (c >= '0' && c <= '9')
        return c - '0' + 52;
    return c == '+' || c == '-' ? 62 : c == '/' || c == '_' ? 63 : -1;
}

bool snet_base64_decode(const char *text, size_t length, unsigned char *data, size_t *size)
{
    size_t digits = 0, padding = 0;
    uint32_t bits = 0;
    *size = 0;
    for (size_t i = 0; i < length; i++) {
        int value = digit_value(text[i]);
        if (value >= 0 && !padding) {
            bits = bits << 6 | (uint32_t)value;
            if (digits++ % 4)
                data[(*size)++] = (unsigned char)(bits >> (digits % 4 ? 8 - 2 * (digits % 4) : 0));
        } else if (text[i] == '=') {
            padding++;
        } else if (text[i] != '\n' && text[i] != '\r' && text[i] != ' ') {
            return false;
        }
    }
    return digits % 4 != 1 && (!padding || (padding <= 2 && (digits + padding) % 4 == 0));
}
