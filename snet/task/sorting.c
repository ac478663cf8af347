/* Putting the records that the exit of an ordered combinator holds in the order of their keys. */
#include "snet/task/broadcast.h"

#include <stdlib.h>
#include <string.h>

struct sorting {
    const struct snet_vertex *exit;
    size_t key_at; /* the word of a record that has a key which is a number */
};

static const weir_field *key_field_of(const struct snet_vertex *exit, const uint64_t *record)
{
    int at = snet_shape_find(snet_shape_in(record), exit->closes->key_label);
    return at < 0 ? NULL : snet_field_in(record[1 + exit->frames + at]);
}

static int compare_keys(const struct sorting *sorting, const uint64_t *a, const uint64_t *b)
{
    if (!sorting->exit->closes->key_label) {
        int64_t key_a = (int64_t)a[sorting->key_at], key_b = (int64_t)b[sorting->key_at];
        return (key_a > key_b) - (key_a < key_b);
    }
    const weir_field *key_a = key_field_of(sorting->exit, a),
                     *key_b = key_field_of(sorting->exit, b);
    size_t size_a = weir_size(key_a), size_b = weir_size(key_b);
    size_t common = size_a < size_b ? size_a : size_b;
    int order = common ? memcmp(key_a->data, key_b->data, common) : 0;
    return order ? order : (size_a > size_b) - (size_a < size_b);
}

/* The first frames differ only in a gather, where they put the broadcast after its answers. */
static int compare_records(const void *left, const void *right, void *context)
{
    const struct sorting *sorting = context;
    const uint64_t *a = *(const uint64_t *const *)left, *b = *(const uint64_t *const *)right;
    size_t mark_at = 1 + sorting->exit->closes->frame;
    if (a[mark_at] != b[mark_at])
        return a[mark_at] < b[mark_at] ? -1 : 1;
    int order = compare_keys(sorting, a, b);
    return order ? order : (a > b) - (a < b);
}

bool snet_sort_by_key(struct snet_task *task, struct base_words *store, uint32_t key_frame)
{
    const struct snet_vertex *exit = task->vertex;
    size_t words = base_words_count(store), count = 0;
    const uint64_t **records = malloc(words / (1 + exit->frames) * sizeof *records);
    struct base_words sorted = {0};
    uint64_t *place = records ? base_words_extend(&sorted, words) : NULL;
    if (!place) {
        free(records);
        return snet_task_no_memory(task);
    }
    const uint64_t *front = base_words_front(store);
    for (size_t at = 0; at < words; at += snet_record_words(front + at, exit->frames))
        records[count++] = front + at;
    qsort_r(records, count, sizeof *records, compare_records,
            &(struct sorting){exit, 1 + key_frame});
    for (size_t i = 0; i < count; i++) {
        size_t size = snet_record_words(records[i], exit->frames);
        base_copy_words(place, records[i], size);
        place += size;
    }
    free(records);
    base_words_free(store);
    *store = sorted;
    return true;
}
