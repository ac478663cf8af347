#include "snet/record/json_reals.h"

#include "snet/record/real.h"

#include <strings.h>

#define BLANKS " \t\r\n"

bool snet_json_may_have_reals(const char *text, size_t length)
{
    return memchr(text, '~', length);
}

/* Go's encoder escapes "<". */
static bool is_real_key(const char *key)
{
    return strncmp(key, "\"<~", 3) == 0 || strncasecmp(key, "\"\\u003c~", 8) == 0;
}

static char *after_string(char *at)
{
    for (at++; *(at += strcspn(at, "\"\\")) == '\\' && at[1];)
        at += 2;
    return at + (*at != '\0');
}

void snet_json_take_reals(char *text, struct snet_json_reals *reals)
{
    memset(reals->found, 0, sizeof reals->found);
    const char *key = "";
    size_t member = 0;
    long depth = 0;
    for (char *at = text; *at && member < SNET_MAX_LABELS;) {
        if (*at == '"') {
            key = at;
            at = after_string(at);
            continue;
        }
        char symbol = *at++;
        depth += (symbol == '{' || symbol == '[') - (symbol == '}' || symbol == ']');
        member += symbol == ',' && depth == 1;
        if (symbol != ':' || depth != 1 || !is_real_key(key))
            continue;
        at += strspn(at, BLANKS);
        size_t length = strcspn(at, BLANKS ",:{}[]\"");
        if ((reals->found[member] = snet_parse_real(at, length, &reals->values[member]))) {
            memset(at, ' ', length - 1);
            at[length - 1] = '0';
        }
    }
}
