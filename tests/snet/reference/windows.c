/* What a WINDOW leaf emits, worked out from the whole of its input and one window at a time. */
#include "tests/snet/reference/model.h"

/* By count a record's time is its place. By value it is late, which shows as -1, if an earlier
 * record has raised the watermark beyond it. */
static int64_t time_of(const struct node *leaf, const struct stream *in, size_t i)
{
    if (!leaf->window.by_value)
        return (int64_t)i;
    int64_t time = in->records[i].values[VALUE];
    for (size_t earlier = 0; earlier < i; earlier++)
        if (in->records[earlier].values[VALUE] - leaf->window.lateness > time)
            return -1;
    return time;
}

static bool closes(const struct node *leaf, const struct stream *in, size_t i, int64_t end)
{
    return i == in->count ||
           (leaf->window.by_value ? in->records[i].values[VALUE] - leaf->window.lateness >= end
                                  : (int64_t)i + 1 == end);
}

struct stream cut_windows(const struct node *leaf, const struct stream *in, int64_t key)
{
    const int64_t length = leaf->window.length, slide = leaf->window.slide;
    const int64_t limit = leaf->window.by_value ? MODULUS : (int64_t)in->count;
    int64_t start = leaf->window.by_value ? -(length / slide) * slide : 0;
    int64_t times[in->count + 1];
    struct stream out = {0};
    for (size_t i = 0; i <= in->count; i++) {
        times[i] = i < in->count ? time_of(leaf, in, i) : -1;
        for (; start < limit && closes(leaf, in, i, start + length); start += slide) {
            struct memory memory = {0};
            for (size_t j = 0; j <= i; j++)
                if (times[j] >= 0 && times[j] >= start && times[j] < start + length)
                    remember(leaf, &memory, &in->records[j]);
            struct record total = make_total(leaf, &memory, key);
            total.group = i;
            if (memory.count)
                append(&out, total);
        }
        if (i < in->count && times[i] < 0) {
            struct record late = make_output(leaf, 0, &in->records[i]);
            late.group = i;
            append(&out, late);
        }
    }
    return out;
}
