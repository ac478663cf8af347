#include "monitor/counters.h"

#include "base/clock.h"

#include <math.h>
#include <stdlib.h>

void monitor_counters_free(struct monitor_counters *counters)
{
    for (int i = 0; i < counters->task_count; i++)
        free(counters->tasks[i].name);
    free(counters->tasks);
    free(counters->streams);
    monitor_index_free(&counters->task_index);
    monitor_index_free(&counters->stream_index);
}

/* The array with room for one more, or NULL. It doubles whenever `count` is a power of two. */
static void *with_room(void *array, int count, size_t size)
{
    return count & (count - 1) ? array : reallocarray(array, count ? 2 * (size_t)count : 1, size);
}

int monitor_find_task(const struct monitor_counters *counters, uint32_t id)
{
    return monitor_index_find(&counters->task_index, id);
}

int monitor_enter_task(struct monitor_counters *counters, uint32_t id)
{
    int position = monitor_find_task(counters, id);
    if (position >= 0)
        return position;
    struct monitor_task *tasks = with_room(counters->tasks, counters->task_count, sizeof *tasks);
    if (!tasks)
        return -1;
    counters->tasks = tasks;
    struct monitor_task task = {
        .id = id, .rank = -1, .since = counters->seconds[MONITOR_WHOLE] - counters->round_seconds};
    if (!counters->describe(counters->context, &task) ||
        !monitor_index_add(&counters->task_index, id)) {
        free(task.name);
        return -1;
    }
    tasks[counters->task_count] = task;
    return counters->task_count++;
}

static struct monitor_stream *enter_stream(struct monitor_counters *counters,
                                           const struct monitor_stream_sample *sample)
{
    uint64_t key = sample->from << 33 | sample->to << 2 | sample->kind;
    int position = monitor_index_find(&counters->stream_index, key);
    if (position >= 0)
        return &counters->streams[position];
    struct monitor_stream *streams =
        with_room(counters->streams, counters->stream_count, sizeof *streams);
    if (!streams)
        return NULL;
    counters->streams = streams;
    int from = monitor_enter_task(counters, sample->from);
    int to = monitor_enter_task(counters, sample->to);
    if (from < 0 || to < 0 || !monitor_index_add(&counters->stream_index, key))
        return NULL;
    streams[counters->stream_count] =
        (struct monitor_stream){.from = from, .to = to, .kind = sample->kind};
    return &streams[counters->stream_count++];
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

static void fade_all(struct monitor_counters *counters, const double *kept)
{
    for (int i = 0; i < counters->task_count; i++) {
        fade(counters->tasks[i].records, kept);
        fade(counters->tasks[i].work, kept);
        fade(counters->tasks[i].waiting, kept);
    }
    for (int i = 0; i < counters->stream_count; i++) {
        fade(counters->streams[i].records, kept);
        fade(counters->streams[i].bytes, kept);
        fade(counters->streams[i].full, kept);
        fade(counters->streams[i].travelling, kept);
    }
    fade(counters->seconds, kept);
    fade(counters->inputs, kept);
    fade(counters->work, kept);
}

void monitor_counters_forget(struct monitor_counters *counters)
{
    fade_all(counters, (double[]){counters->round_seconds / counters->seconds[MONITOR_RECENT], 1});
}

void monitor_counters_begin_round(struct monitor_counters *counters, double seconds)
{
    counters->memory = fmax(counters->memory, MONITOR_SHORTEST_MEMORY);
    double late = fmax(fmax(counters->least_memory, MONITOR_SHORTEST_MEMORY),
                       counters->seconds[MONITOR_WHOLE] / 8);
    double kept[] = {exp(-seconds / counters->memory), exp(-seconds / late)};
    fade_all(counters, kept);
    add(counters->seconds, seconds);
    counters->round_seconds = seconds;
    counters->round_work = 0;
}

/* The records that a farm deals to one lane may be unlike those it had before. */
double monitor_usual_cost(const struct monitor_task *task)
{
    double records = task->records[MONITOR_RECENT];
    return records >= MONITOR_ENOUGH_RECORDS && !task->in_farm
               ? task->work[MONITOR_RECENT] / records
               : 0;
}

static void add_to_task(struct monitor_counters *counters, struct monitor_task *task,
                        const struct monitor_task_sample *sample, int rank, double speed)
{
    double records = (double)sample->records, work = (double)sample->busy / BASE_SECOND * speed;
    if (sample->records && task->rank != rank)
        task->spell = (struct monitor_spell){monitor_usual_cost(task), .is_new = true};
    add(task->records, records);
    add(task->work, work);
    add(task->waiting, (double)sample->unread_records * counters->round_seconds);
    add(counters->work, work);
    counters->round_work += work;
    if (task->is_source)
        add(counters->inputs, records);
    if (task->is_sink)
        counters->outputs += records;
    if (sample->records || task->rank < 0) {
        task->rank = rank;
        task->state_bytes = (double)sample->state_bytes;
        task->unread_bytes = (double)sample->unread_bytes;
    }
    task->spell.records += task->rank == rank ? records : 0;
    task->spell.work += task->rank == rank ? work : 0;
}

bool monitor_counters_add(struct monitor_counters *counters, const struct monitor_sample *sample,
                          double speed, const double *latencies)
{
    for (size_t i = 0; i < sample->rank->stream_count; i++) {
        struct monitor_stream *stream = enter_stream(counters, &sample->streams[i]);
        if (!stream)
            return false;
        add(stream->records, (double)sample->streams[i].records);
        if (stream->kind == MONITOR_LOOP && !counters->tasks[stream->to].in_star)
            counters->looped += (double)sample->streams[i].records;
        int reader = counters->tasks[stream->to].rank;
        if (latencies && reader >= 0)
            add(stream->travelling, (double)sample->streams[i].records * latencies[reader]);
        stream->last_used = counters->seconds[MONITOR_WHOLE];
        add(stream->bytes, (double)sample->streams[i].bytes);
        add(stream->full, sample->streams[i].full ? counters->round_seconds : 0);
    }
    for (size_t i = 0; i < sample->rank->task_count; i++) {
        const struct monitor_task_sample *counts = &sample->tasks[i];
        /* Moving takes a moment even of a task that has never been used. */
        if (!counts->records && monitor_find_task(counters, counts->task) < 0)
            continue;
        int position = monitor_enter_task(counters, counts->task);
        if (position < 0)
            return false;
        add_to_task(counters, &counters->tasks[position], counts, (int)sample->rank->rank, speed);
    }
    return true;
}
