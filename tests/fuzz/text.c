/* The lines of a text are UTF-8, and do not depend on how its bytes arrive. */
// Links: base/text.c
#include "target.h"

#include <assert.h>
#include <jansson.h>
#include <string.h>
#include <weir/text.h>

enum { LINE_LIMIT = 200 };

struct source {
    const char *data;
    size_t left, step;
};

static ptrdiff_t give(void *context, void *buffer, size_t size)
{
    struct source *source = context;
    size = size < source->step ? size : source->step;
    size = size < source->left ? size : source->left;
    memcpy(buffer, source->data, size);
    source->data += size;
    source->left -= size;
    return (ptrdiff_t)size;
}

static void check_line(const char *line, size_t length)
{
    json_t *valid = json_stringn(line, length);
    assert(valid && length <= LINE_LIMIT && strcspn(line, "\r\n") == length);
    json_decref(valid);
}

void fuzz(const char *data, size_t size)
{
    if (size == 0)
        return;
    unsigned choice = (unsigned char)data[0], flags = choice & WEIR_TEXT_LENIENT;
    struct source at_once = {data + 1, size - 1, size};
    struct source in_pieces = {data + 1, size - 1, 1 + choice / 2 % 7};
    weir_text *first = weir_text_open("text", give, &at_once, LINE_LIMIT, flags);
    weir_text *second = weir_text_open("text", give, &in_pieces, LINE_LIMIT, flags);
    for (int status = WEIR_OK; status == WEIR_OK;) {
        char *line, *again;
        size_t length, length_again;
        weir_error error = {""};
        status = weir_text_line(first, &line, &length, &error);
        int status_again = weir_text_line(second, &again, &length_again, NULL);
        assert(status == status_again && (status == WEIR_FAILED) == (error.message[0] != '\0'));
        if (status == WEIR_OK) {
            check_line(line, length);
            assert(length == length_again && strcmp(line, again) == 0);
        }
    }
    weir_text_close(first);
    weir_text_close(second);
}
