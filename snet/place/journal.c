#include "snet/place/journal.h"

#include "base/clock.h"
#include "mapper/files/reader.h"

#include <math.h>
#include <stdlib.h>

struct snet_entry {
    struct snet_moved moved; /* by rank 0's clock */
    json_t *reason;
};

struct snet_clock {
    int64_t ahead; /* of ours */
    int64_t error, compared;
};

bool snet_journal_open(struct snet_journal *journal, int ranks, size_t limit)
{
    *journal = (struct snet_journal){.limit = limit};
    pthread_mutex_init(&journal->mutex, NULL);
    journal->clocks = calloc(ranks, sizeof *journal->clocks);
    return journal->clocks;
}

void snet_journal_free(struct snet_journal *journal)
{
    for (size_t i = 0; i < journal->count && i < journal->capacity; i++)
        json_decref(journal->entries[i].reason);
    json_decref(journal->reason);
    free(journal->entries);
    free(journal->clocks);
    pthread_mutex_destroy(&journal->mutex);
}

void snet_journal_give_reason(struct snet_journal *journal, json_t *reason)
{
    json_decref(journal->reason);
    journal->reason = reason;
}

/* Without memory the ring stays as small as it is. */
static void grow(struct snet_journal *journal)
{
    size_t capacity = journal->capacity ? 2 * journal->capacity : 16;
    struct snet_entry *entries = reallocarray(journal->entries, capacity, sizeof *entries);
    if (entries) {
        journal->entries = entries;
        journal->capacity = capacity;
    }
}

void snet_journal_add(struct snet_journal *journal, const struct snet_moved *moved)
{
    struct snet_entry entry = {*moved, journal->reason};
    entry.moved.stopped -= journal->clocks[moved->from].ahead;
    entry.moved.resumed -= journal->clocks[moved->to].ahead;
    pthread_mutex_lock(&journal->mutex);
    if (journal->count == journal->capacity && journal->capacity < journal->limit)
        grow(journal);
    if (journal->capacity) {
        struct snet_entry *place = &journal->entries[journal->count % journal->capacity];
        if (journal->count >= journal->capacity)
            json_decref(place->reason);
        json_incref(entry.reason);
        *place = entry;
    }
    journal->count++;
    pthread_mutex_unlock(&journal->mutex);
}

/* The quickest exchange tells the most, until the clocks may have drifted by more than it gains. */
void snet_journal_compare_clocks(struct snet_journal *journal, int rank, int64_t before,
                                 int64_t reading, int64_t after)
{
    enum { TIME_PER_DRIFT = 20000 };
    struct snet_clock *clock = &journal->clocks[rank];
    int64_t error = (after - before) / 2;
    if (!clock->compared || error < clock->error + (after - clock->compared) / TIME_PER_DRIFT)
        *clock = (struct snet_clock){reading - before - error, error, after};
}

static json_t *entry_to_json(const struct snet_entry *entry, const char *task, int64_t origin)
{
    const struct snet_moved *moved = &entry->moved;
    return json_pack("{ss so so sf sf sI ss?}", "task", task, "from",
                     mapper_json_node(NULL, moved->from), "to", mapper_json_node(NULL, moved->to),
                     "at", fmax((double)(moved->stopped - origin), 0) / BASE_SECOND, "pause",
                     fmax((double)(moved->resumed - moved->stopped), 0) / BASE_SECOND,
                     "state_bytes", (json_int_t)moved->state_bytes, "reason",
                     json_string_value(entry->reason));
}

json_t *snet_journal_to_json(struct snet_journal *journal, const struct monitor_ledger *ledger,
                             int64_t origin, size_t most, uint64_t *count)
{
    json_t *moves = json_array();
    pthread_mutex_lock(&journal->mutex);
    *count = journal->count;
    most = most < journal->capacity ? most : journal->capacity;
    for (uint64_t i = *count > most ? *count - most : 0; i < *count && moves; i++) {
        const struct snet_entry *entry = &journal->entries[i % journal->capacity];
        int task = monitor_find_task(ledger, entry->moved.task);
        double resumed = (double)(entry->moved.resumed - origin) / BASE_SECOND;
        if (task >= 0 && ledger->tasks[task].since <= resumed)
            mapper_json_append(&moves, entry_to_json(entry, ledger->tasks[task].name, origin));
    }
    pthread_mutex_unlock(&journal->mutex);
    return moves;
}
