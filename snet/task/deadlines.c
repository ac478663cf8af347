/* Many boxes put their timer off with every record. That changes only the instance, and its entry
 * in the heap is brought up to date when it reaches the top. */
#include "snet/task/deadlines.h"

/* Two words of `instances->deadlines`. `time` is no later than the instance's. */
struct entry {
    int64_t time;
    uint64_t state;
};

enum { ENTRY_WORDS = sizeof(struct entry) / sizeof(uint64_t) };

static struct entry *heap_of(const struct snet_instances *instances)
{
    return (struct entry *)instances->deadlines.data;
}

static size_t count_of(const struct snet_instances *instances)
{
    return instances->deadlines.end / ENTRY_WORDS;
}

static struct snet_deadline *deadline_of(const struct snet_instances *instances, struct entry entry)
{
    return snet_deadline_of(instances, (void *)(uintptr_t)entry.state);
}

static void put(struct snet_instances *instances, size_t at, struct entry entry)
{
    heap_of(instances)[at] = entry;
    deadline_of(instances, entry)->place = at + 1;
}

/* Fills the gap at `at` with `entry`, which moves up or down to where it belongs. */
static void settle(struct snet_instances *instances, size_t at, struct entry entry)
{
    const struct entry *heap = heap_of(instances);
    size_t count = count_of(instances);
    for (; at > 0 && entry.time < heap[(at - 1) / 2].time; at = (at - 1) / 2)
        put(instances, at, heap[(at - 1) / 2]);
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && heap[child + 1].time < heap[child].time;
        if (heap[child].time >= entry.time)
            break;
        put(instances, at, heap[child]);
    }
    put(instances, at, entry);
}

bool snet_set_deadline(struct snet_instances *instances, void *state, int64_t time)
{
    struct snet_deadline *deadline = snet_deadline_of(instances, state);
    struct entry entry = {time, (uintptr_t)state};
    if (!deadline->place) {
        if (!base_words_extend(&instances->deadlines, ENTRY_WORDS))
            return false;
        settle(instances, count_of(instances) - 1, entry);
    } else if (time < deadline->time) {
        settle(instances, deadline->place - 1, entry);
    }
    deadline->time = time;
    return true;
}

void snet_cancel_deadline(struct snet_instances *instances, void *state)
{
    struct snet_deadline *deadline = snet_deadline_of(instances, state);
    if (!deadline->place)
        return;
    instances->deadlines.end -= ENTRY_WORDS;
    if (deadline->place <= count_of(instances))
        settle(instances, deadline->place - 1, heap_of(instances)[count_of(instances)]);
    deadline->place = 0;
}

int64_t snet_next_deadline(struct snet_instances *instances)
{
    while (count_of(instances)) {
        struct entry top = *heap_of(instances);
        int64_t time = deadline_of(instances, top)->time;
        if (time == top.time)
            return time;
        settle(instances, 0, (struct entry){time, top.state});
    }
    return INT64_MAX;
}

void *snet_take_deadline(struct snet_instances *instances)
{
    void *state = (void *)(uintptr_t)heap_of(instances)->state;
    snet_cancel_deadline(instances, state);
    return state;
}
