#include "monitor/ledger.h"

#include "base/clock.h"

#include <math.h>
#include <stdlib.h>

void monitor_ledger_free(struct monitor_ledger *ledger)
{
    for (int i = 0; i < ledger->task_count; i++)
        free(ledger->tasks[i].name);
    free(ledger->tasks);
    free(ledger->streams);
    monitor_index_free(&ledger->task_index);
    monitor_index_free(&ledger->stream_index);
}

/* The array with room for one more, or NULL. It doubles whenever `count` is a power of two. */
static void *with_room(void *array, int count, size_t size)
{
    return count & (count - 1) ? array : reallocarray(array, count ? 2 * (size_t)count : 1, size);
}

int monitor_find_task(const struct monitor_ledger *ledger, uint32_t id)
{
    return monitor_index_find(&ledger->task_index, id);
}

int monitor_enter_task(struct monitor_ledger *ledger, uint32_t id)
{
    int position = monitor_find_task(ledger, id);
    if (position >= 0)
        return position;
    struct monitor_task *tasks = with_room(ledger->tasks, ledger->task_count, sizeof *tasks);
    if (!tasks)
        return -1;
    ledger->tasks = tasks;
    struct monitor_task task = {
        .id = id, .rank = -1, .since = ledger->seconds[MONITOR_WHOLE] - ledger->round_seconds};
    if (!ledger->describe(ledger->context, &task) || !monitor_index_add(&ledger->task_index, id)) {
        free(task.name);
        return -1;
    }
    tasks[ledger->task_count] = task;
    return ledger->task_count++;
}

static struct monitor_stream *enter_stream(struct monitor_ledger *ledger,
                                           const struct monitor_stream_sample *sample)
{
    uint64_t key = sample->from << 33 | sample->to << 2 | sample->kind;
    int position = monitor_index_find(&ledger->stream_index, key);
    if (position >= 0)
        return &ledger->streams[position];
    struct monitor_stream *streams =
        with_room(ledger->streams, ledger->stream_count, sizeof *streams);
    if (!streams)
        return NULL;
    ledger->streams = streams;
    int from = monitor_enter_task(ledger, sample->from);
    int to = monitor_enter_task(ledger, sample->to);
    if (from < 0 || to < 0 || !monitor_index_add(&ledger->stream_index, key))
        return NULL;
    streams[ledger->stream_count] =
        (struct monitor_stream){.from = from, .to = to, .kind = sample->kind};
    return &streams[ledger->stream_count++];
}

static void add(double *counts, double amount)
{
    for (int span = 0; span < MONITOR_SPANS; span++)
        counts[span] += amount;
}

/* What has all but faded becomes zero, before it becomes a denormal number and slow. */
static void fade(double *counts, const double *kept)
{
    for (int span = 0; span < MONITOR_WHOLE; span++)
        counts[span] = counts[span] > 1e-12 ? counts[span] * kept[span] : 0;
}

void monitor_ledger_begin_round(struct monitor_ledger *ledger, double seconds)
{
    ledger->memory = fmax(ledger->memory, MONITOR_SHORTEST_MEMORY);
    double late = fmax(ledger->memory, ledger->seconds[MONITOR_WHOLE] / 8);
    double kept[] = {exp(-seconds / ledger->memory), exp(-seconds / late)};
    for (int i = 0; i < ledger->task_count; i++) {
        fade(ledger->tasks[i].records, kept);
        fade(ledger->tasks[i].work, kept);
    }
    for (int i = 0; i < ledger->stream_count; i++) {
        fade(ledger->streams[i].records, kept);
        fade(ledger->streams[i].bytes, kept);
        fade(ledger->streams[i].full, kept);
    }
    fade(ledger->seconds, kept);
    fade(ledger->inputs, kept);
    fade(ledger->work, kept);
    add(ledger->seconds, seconds);
    ledger->round_seconds = seconds;
    ledger->round_work = 0;
}

static void add_to_task(struct monitor_ledger *ledger, struct monitor_task *task,
                        const struct monitor_task_sample *sample, int rank, double speed)
{
    double records = (double)sample->records, work = (double)sample->busy / BASE_SECOND * speed;
    add(task->records, records);
    add(task->work, work);
    add(ledger->work, work);
    ledger->round_work += work;
    if (task->is_source)
        add(ledger->inputs, records);
    if (task->is_sink)
        ledger->outputs += records;
    if (sample->records || task->rank < 0) {
        task->rank = rank;
        task->state_bytes = (double)sample->state_bytes;
    }
    if (task->visit.expected > 0 && task->visit.to == rank) {
        task->visit.records += records;
        task->visit.work += work;
    }
}

bool monitor_ledger_add(struct monitor_ledger *ledger, const struct monitor_sample *sample,
                        double speed)
{
    for (size_t i = 0; i < sample->rank->stream_count; i++) {
        struct monitor_stream *stream = enter_stream(ledger, &sample->streams[i]);
        if (!stream)
            return false;
        add(stream->records, (double)sample->streams[i].records);
        add(stream->bytes, (double)sample->streams[i].bytes);
        add(stream->full, sample->streams[i].full ? ledger->round_seconds : 0);
    }
    for (size_t i = 0; i < sample->rank->task_count; i++) {
        const struct monitor_task_sample *counts = &sample->tasks[i];
        /* Moving takes a moment even of a task that has never been used. */
        if (!counts->records && monitor_find_task(ledger, counts->task) < 0)
            continue;
        int position = monitor_enter_task(ledger, counts->task);
        if (position < 0)
            return false;
        add_to_task(ledger, &ledger->tasks[position], counts, (int)sample->rank->rank, speed);
    }
    return true;
}

void monitor_expect_visit(struct monitor_task *task, int to)
{
    enum { ENOUGH_RECORDS = 16 };
    double records = task->records[MONITOR_RECENT];
    task->visit.from = task->rank;
    task->visit.to = to;
    task->visit.expected = records >= ENOUGH_RECORDS ? task->work[MONITOR_RECENT] / records : 0;
    task->visit.records = task->visit.work = 0;
}
