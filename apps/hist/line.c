/* Jansson quotes the name, but not the counts: an allocation and a printf for each would take
 * longer than decoding a small image, and in the one box that cannot be replicated. */
#include "line.h"

#include "apps/common/json.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_DIGITS = 20, ROOM_FOR_KEYS = 128 };

static char *put_number(char *end, uint64_t number)
{
    if (number >= 10)
        end = put_number(end, number / 10);
    *end = (char)('0' + number % 10);
    return end + 1;
}

char *line_format(const char *file, int width, int height, const histogram *histogram)
{
    static const char *const keys[COLOURS] = {",\"red\":", ",\"green\":", ",\"blue\":"};
    json_t *name = json_of_name(file);
    char *quoted = json_dumps(name, JSON_ENCODE_ANY);
    json_decref(name);
    char *line = quoted
                     ? malloc(strlen(quoted) + ROOM_FOR_KEYS + COLOURS * LEVELS * (MOST_DIGITS + 1))
                     : NULL;
    if (line) {
        char *end =
            line + sprintf(line, "{\"file\":%s,\"width\":%d,\"height\":%d", quoted, width, height);
        for (int colour = 0; colour < COLOURS; colour++) {
            end = stpcpy(end, keys[colour]);
            for (int level = 0; level < LEVELS; level++) {
                *end++ = level ? ',' : '[';
                end = put_number(end, histogram->counts[colour][level]);
            }
            *end++ = ']';
        }
        stpcpy(end, "}\n");
    }
    free(quoted);
    return line;
}
