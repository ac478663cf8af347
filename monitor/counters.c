#include "monitor/counters.h"

#include "base/clock.h"
#include "monitor/costs.h"

#include <math.h>
#include <stdlib.h>

void monitor_counters_free(struct monitor_counters *counters)
{
    for (int i = 0; i < counters->task_count; i++)
        free(counters->tasks[i].name);
    free(counters->tasks);
    free(counters->streams);
    free(counters->costs);
    monitor_index_free(&counters->cost_index);
    monitor_index_free(&counters->task_index);
    monitor_index_free(&counters->stream_index);
}

void *monitor_with_room(void *array, int count, size_t size)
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
    struct monitor_task *tasks =
        monitor_with_room(counters->tasks, counters->task_count, sizeof *tasks);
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
        monitor_with_room(counters->streams, counters->stream_count, sizeof *streams);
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

static void fade_tally(struct monitor_tally *tally, const double *kept)
{
    double part = tally->seconds > 1e-12 ? kept[MONITOR_RECENT] : 0;
    *tally =
        (struct monitor_tally){tally->records * part, tally->steps * part,  tally->seconds * part,
                               tally->device * part,  tally->rounds * part, tally->squares * part};
}

static void fade_all(struct monitor_counters *counters, const double *kept)
{
    for (int i = 0; i < counters->cost_count; i++)
        fade_tally(&counters->costs[i].recent, kept);
    for (int i = 0; i < counters->task_count; i++) {
        fade_tally(&counters->tasks[i].here, kept);
        fade(counters->tasks[i].steps, kept);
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
    /* The change may be in a rank's speed, against which old agreement is no evidence. */
    for (int i = 0; i < counters->cost_count; i++)
        counters->costs[i].is_compared &= counters->costs[i].factor != 1;
    for (int i = 0; i < counters->task_count; i++)
        counters->tasks[i].here = counters->tasks[i].former = (struct monitor_tally){0};
    /* It is all that is known of a task until that runs again. A whole round's worth would still be
     * a third of the weights at the second review. */
    const double trace = counters->round_seconds / 8;
    fade_all(counters, (double[]){trace / counters->seconds[MONITOR_RECENT], 1});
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

/* The records that a farm deals to one lane may be unlike those it had before, and a device's time
 * says nothing of a rank's speed. */
double monitor_usual_cost(const struct monitor_counters *counters, const struct monitor_task *task)
{
    double units = monitor_units(task, MONITOR_RECENT);
    return units >= MONITOR_ENOUGH_RECORDS && !task->in_farm &&
                   counters->costs[task->cost].device_share == 0
               ? task->work[MONITOR_RECENT] / units
               : 0;
}

static void add_tally(struct monitor_tally *sum, const struct monitor_tally *part)
{
    *sum = (struct monitor_tally){sum->records + part->records, sum->steps + part->steps,
                                  sum->seconds + part->seconds, sum->device + part->device,
                                  sum->rounds + part->rounds,   sum->squares + part->squares};
}

static void arrive(const struct monitor_counters *counters, struct monitor_task *task, int cost)
{
    /* After a change of load, the recent counts still have a trace of the old one. */
    double units = task->has_steps ? task->here.steps : task->here.records;
    const struct monitor_cost *left = &counters->costs[task->cost];
    task->spell = (struct monitor_spell){.is_new = true};
    if (monitor_usual_cost(counters, task) > 0 && units >= MONITOR_ENOUGH_RECORDS)
        task->spell.expected = task->here.seconds * left->speed / left->factor / units;
    if (task->here.rounds > MONITOR_ENOUGH_ROUNDS) {
        task->former = task->here;
        task->former_cost = task->cost;
    }
    task->rank = counters->costs[cost].rank;
    task->cost = cost;
    task->here = (struct monitor_tally){0};
}

/* Notes where the task is, and what it has taken there. Returns that as work. */
static double add_to_cost(struct monitor_counters *counters, struct monitor_task *task,
                          const struct monitor_task_sample *sample, int position, double speed)
{
    struct monitor_cost *cost = &counters->costs[position];
    double device = (double)sample->device / BASE_SECOND;
    double seconds = (double)sample->busy / BASE_SECOND + device;
    double units = (double)(task->has_steps || sample->steps ? sample->steps : sample->records);
    const struct monitor_tally tally = {(double)sample->records,
                                        (double)sample->steps,
                                        seconds,
                                        device,
                                        units > 0,
                                        units > 0 ? seconds * seconds / units : 0};
    if (task->rank < 0 || (sample->records && task->rank != cost->rank))
        arrive(counters, task, position);
    cost->speed = speed;
    add_tally(&cost->recent, &tally);
    if (cost->recent.device > 0)
        cost->device_share = cost->recent.device / cost->recent.seconds;
    if (sample->device)
        task->spell.expected = 0;
    if (sample->steps && !task->has_steps) {
        task->spell = (struct monitor_spell){0};
        task->here = task->former = (struct monitor_tally){0};
    }
    task->has_steps |= sample->steps > 0;
    double work = tally.seconds * speed / cost->factor;
    if (task->rank == cost->rank) {
        add_tally(&task->here, &tally);
        task->spell.records += units;
        task->spell.work += work;
    }
    return work;
}

static void add_to_task(struct monitor_counters *counters, struct monitor_task *task,
                        const struct monitor_task_sample *sample, double work)
{
    double records = (double)sample->records;
    add(task->records, records);
    add(task->steps, (double)sample->steps);
    add(task->work, work);
    add(task->waiting, (double)sample->unread_records * counters->round_seconds);
    add(counters->work, work);
    counters->round_work += work;
    if (task->is_source)
        add(counters->inputs, records);
    if (task->is_sink)
        counters->outputs += records;
    if (sample->records || task->records[MONITOR_WHOLE] == 0) {
        task->state_bytes = (double)sample->state_bytes;
        task->unread_bytes = (double)sample->unread_bytes;
    }
    if (sample->demand > 0)
        task->demand = sample->demand;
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
        struct monitor_task *task = &counters->tasks[position];
        int rank = (int)sample->rank->rank;
        int cost =
            task->rank == rank ? task->cost : monitor_enter_cost(counters, task->family, rank);
        if (cost < 0)
            return false;
        add_to_task(counters, task, counts, add_to_cost(counters, task, counts, cost, speed));
    }
    return true;
}
