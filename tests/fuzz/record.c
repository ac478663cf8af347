/* Any line gives a record or a message, and a record comes back from its own line unchanged. */
// Links: snet/record/*.c
#include "target.h"

#include "snet/record/json.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool same(double a, double b)
{
    return isnan(a) ? isnan(b) : a == b && !signbit(a) == !signbit(b);
}

static void compare(const weir_record *first, const weir_record *second)
{
    size_t count = 0;
    for (const char *label; (label = weir_record_label(first, count)); count++) {
        const weir_field *a = weir_record_field(first, label),
                         *b = weir_record_field(second, label);
        if (a)
            assert(b && weir_size(a) == weir_size(b) &&
                   memcmp(weir_data(a), weir_data(b), weir_size(a)) == 0);
        else if (snet_label_is_real(label))
            assert(same(weir_record_real(first, label, 0), weir_record_real(second, label, 1)));
        else
            assert(weir_record_tag(first, label, 0) == weir_record_tag(second, label, 1));
    }
    assert(!weir_record_label(second, count));
}

void fuzz(const char *data, size_t size)
{
    weir_record *record, *again;
    weir_error error = {""};
    if (snet_record_from_json(data, size, &record, NULL, &error) != WEIR_OK) {
        assert(error.message[0] && strcmp(error.message, "out of memory") != 0);
        return;
    }
    char *line;
    size_t length;
    if (snet_record_to_json(record, &line, &length, &error) != WEIR_OK ||
        snet_record_from_json(line, length, &again, NULL, &error) != WEIR_OK)
        abort();
    assert(strchr(line, '\n') == line + length - 1);
    assert(snet_describe_record(record).text[0] == '{');
    compare(record, again);
    free(line);
    weir_record_free(record);
    weir_record_free(again);
}
