#include "snet/metrics/move_log.h"

#include "base/clamp.h"
#include "base/clock.h"
#include "mapper/files/reader.h"

#include <math.h>
#include <stdlib.h>

/* Less crosses a link of 1 Gbit/s in about the time that the protocol takes anyway. */
enum { LARGE_STATE = 64 << 10 };

struct snet_logged_move {
    struct snet_moved moved; /* by rank 0's clock */
    json_t *reason;
};

struct snet_clock_estimate {
    int64_t ahead; /* of ours */
    int64_t error, compared;
};

bool snet_move_log_open(struct snet_move_log *log, int ranks, size_t limit)
{
    *log = (struct snet_move_log){.limit = limit};
    pthread_mutex_init(&log->mutex, NULL);
    log->clocks = calloc(ranks, sizeof *log->clocks);
    return log->clocks;
}

void snet_move_log_free(struct snet_move_log *log)
{
    if (!log->limit)
        return;
    for (size_t i = 0; i < log->count && i < log->capacity; i++)
        json_decref(log->entries[i].reason);
    json_decref(log->reason);
    free(log->entries);
    free(log->clocks);
    pthread_mutex_destroy(&log->mutex);
}

void snet_move_log_give_reason(struct snet_move_log *log, json_t *reason)
{
    json_decref(log->reason);
    log->reason = reason;
}

/* Without memory the ring stays as small as it is. */
static void grow(struct snet_move_log *log)
{
    size_t capacity = log->capacity ? 2 * log->capacity : 16;
    struct snet_logged_move *entries = reallocarray(log->entries, capacity, sizeof *entries);
    if (entries) {
        log->entries = entries;
        log->capacity = capacity;
    }
}

/* Moves are told as they end, so this leaves out the time that earlier ones have covered. */
static void count_long_pause(struct snet_move_log *log, const struct snet_moved *moved)
{
    int64_t start = base_max(moved->stopped, log->long_pause_end);
    int64_t end = base_min(moved->resumed, base_now());
    if (moved->state_bytes >= LARGE_STATE && end > start) {
        log->long_pauses += end - start;
        log->long_pause_end = end;
    }
}

void snet_move_log_add(struct snet_move_log *log, const struct snet_moved *moved)
{
    struct snet_logged_move entry = {*moved, log->reason};
    entry.moved.stopped -= log->clocks[moved->from].ahead;
    entry.moved.resumed -= log->clocks[moved->to].ahead;
    count_long_pause(log, &entry.moved);
    pthread_mutex_lock(&log->mutex);
    if (log->count == log->capacity && log->capacity < log->limit)
        grow(log);
    if (log->capacity) {
        struct snet_logged_move *place = &log->entries[log->count % log->capacity];
        if (log->count >= log->capacity)
            json_decref(place->reason);
        json_incref(entry.reason);
        *place = entry;
    }
    log->count++;
    pthread_mutex_unlock(&log->mutex);
}

/* The quickest exchange tells the most, until the clocks may have drifted by more than it gains. */
void snet_move_log_compare_clocks(struct snet_move_log *log, int rank, int64_t before,
                                  int64_t reading, int64_t after)
{
    enum { TIME_PER_DRIFT = 20000 };
    struct snet_clock_estimate *clock = &log->clocks[rank];
    int64_t error = (after - before) / 2;
    if (!clock->compared || error < clock->error + (after - clock->compared) / TIME_PER_DRIFT)
        *clock = (struct snet_clock_estimate){reading - before - error, error, after};
}

static json_t *entry_to_json(const struct snet_logged_move *entry, const char *task, int64_t origin)
{
    const struct snet_moved *moved = &entry->moved;
    return json_pack("{ss so so sf sf sI ss?}", "task", task, "from",
                     mapper_json_node(NULL, moved->from), "to", mapper_json_node(NULL, moved->to),
                     "at", fmax((double)(moved->stopped - origin), 0) / BASE_SECOND, "pause",
                     fmax((double)(moved->resumed - moved->stopped), 0) / BASE_SECOND,
                     "state_bytes", (json_int_t)moved->state_bytes, "reason",
                     json_string_value(entry->reason));
}

json_t *snet_move_log_to_json(struct snet_move_log *log, const struct monitor_counters *counters,
                              int64_t origin, size_t most, uint64_t *count)
{
    json_t *moves = json_array();
    pthread_mutex_lock(&log->mutex);
    *count = log->count;
    most = most < log->capacity ? most : log->capacity;
    for (uint64_t i = *count > most ? *count - most : 0; i < *count && moves; i++) {
        const struct snet_logged_move *entry = &log->entries[i % log->capacity];
        int task = monitor_find_task(counters, entry->moved.task);
        double resumed = (double)(entry->moved.resumed - origin) / BASE_SECOND;
        if (task >= 0 && counters->tasks[task].since <= resumed)
            mapper_json_append(&moves, entry_to_json(entry, counters->tasks[task].name, origin));
    }
    pthread_mutex_unlock(&log->mutex);
    return moves;
}
