#include "snet/metrics/sampler.h"

#include "base/clock.h"
#include "mapper/model.h"
#include "monitor/idle.h"

#include <stdlib.h>
#include <string.h>

bool snet_sampler_open(struct snet_sampler *sampler, const struct snet_tasks *tasks)
{
    sampler->core = tasks->core;
    sampler->tasks = tasks;
    sampler->traffic = calloc(tasks->core->ranks, sizeof *sampler->traffic);
    sampler->queueing = calloc(tasks->core->ranks, sizeof *sampler->queueing);
    return sampler->traffic && sampler->queueing;
}

void snet_sampler_free(struct snet_sampler *sampler)
{
    free(sampler->traffic);
    free(sampler->queueing);
}

static uint64_t idle_time(const struct snet_sampler *sampler)
{
    return monitor_idle_time("/proc/stat", &sampler->core->cpu_limits[sampler->core->rank].cpus);
}

void snet_sampler_start(struct snet_sampler *sampler)
{
    const struct snet_core *core = sampler->core;
    sampler->last.clock = sampler->last_look = base_now();
    sampler->last.idle = core->ranks > 1 ? idle_time(sampler) : 0;
    for (int peer = 0; peer < core->ranks; peer++)
        if (peer != core->rank)
            sampler->traffic[peer] = transport_traffic(core->wire.transport, peer);
}

void snet_sampler_poll(struct snet_sampler *sampler, int64_t now)
{
    const struct base_words *sources = &sampler->tasks->sources.ids;
    for (size_t i = 0; i < sources->end; i++) {
        const struct snet_task *source = snet_task_find(sampler->tasks, sources->data[i]);
        if (source && lpel_peek(&source->lpel.waiting_on)) {
            sampler->held += now - sampler->last_look;
            break;
        }
    }
    sampler->last_look = now;
}

/* How far a total has risen since it was last reported. */
static uint64_t increase(uint64_t total, uint64_t *reported)
{
    uint64_t change = total > *reported ? total - *reported : 0;
    *reported += change;
    return change;
}

/* Most tasks never touch these, and their cache lines are left alone. */
static uint64_t take(_Atomic uint64_t *count)
{
    return lpel_peek(count) ? atomic_exchange(count, 0) : 0;
}

static uint64_t put_tasks(const struct snet_tasks *tasks, struct base_words *words)
{
    uint64_t count = 0;
    for (struct snet_task *task = atomic_load(&tasks->first); task; task = task->next) {
        struct monitor_task_sample sample = {
            task->id,
            increase(lpel_peek(&task->records), &task->sampled.records),
            increase(lpel_peek(&task->lpel.busy), &task->sampled.busy),
            .state_bytes = lpel_peek(&task->state_bytes),
            .device = take(&task->device_time),
            .steps = take(&task->steps),
            .demand = lpel_peek(&task->demand)};
        if (sample.records || sample.busy || sample.device || sample.steps) {
            struct lpel_backlog unread = lpel_stream_backlog(&task->stream);
            sample.unread_records = unread.records;
            sample.unread_bytes = unread.bytes;
            base_put_bytes(words, &sample, sizeof sample);
            count++;
        }
    }
    return count;
}

static uint64_t put_streams(const struct snet_tasks *tasks, struct base_words *words)
{
    static const enum monitor_stream_kind kinds[] = {[LPEL_CONTROL] = MONITOR_RECEIPTS,
                                                     [LPEL_LOOP] = MONITOR_LOOP,
                                                     [LPEL_DATA] = MONITOR_FORWARD};
    uint64_t count = 0;
    for (struct snet_task *task = atomic_load(&tasks->first); task; task = task->next) {
        for (struct snet_link *link = atomic_load(&task->links); link; link = link->next) {
            struct monitor_stream_sample sample = {
                task->id,
                link->to,
                kinds[link->writer.port],
                increase(lpel_peek(&link->writer.records), &link->sampled.records),
                increase(lpel_peek(&link->writer.bytes), &link->sampled.bytes),
                lpel_peek(&task->lpel.waiting_on) == link->writer.stream};
            if (sample.records || sample.bytes || sample.full) {
                base_put_bytes(words, &sample, sizeof sample);
                count++;
            }
        }
    }
    return count;
}

static void put_peers(struct snet_sampler *sampler, struct monitor_rank_sample *rank,
                      struct base_words *words)
{
    const struct snet_core *core = sampler->core;
    for (int peer = 0; peer < core->ranks; peer++) {
        if (peer == core->rank)
            continue;
        struct transport_traffic now = transport_traffic(core->wire.transport, peer);
        const struct transport_traffic *then = &sampler->traffic[peer];
        const struct snet_queueing *queueing = &sampler->tasks->remote.peers[peer].queueing;
        struct monitor_peer_sample sample = {
            peer,
            now.bytes_sent - then->bytes_sent,
            now.bytes_received - then->bytes_received,
            now.backlogged - then->backlogged,
            increase(queueing->time, &sampler->queueing[peer].time),
            increase(queueing->bytes, &sampler->queueing[peer].bytes)};
        sampler->traffic[peer] = now;
        rank->control_bytes += now.control_bytes_sent;
        rank->control_messages += now.control_messages_sent;
        if (sample.bytes_sent || sample.bytes_received || sample.backlogged || sample.queued) {
            base_put_bytes(words, &sample, sizeof sample);
            rank->peer_count++;
        }
    }
}

void snet_put_sample(struct snet_sampler *sampler, struct base_words *words)
{
    const struct snet_core *core = sampler->core;
    struct monitor_rank_sample *last = &sampler->last;
    struct lpel_usage usage = lpel_pool_usage(core->pool);
    int64_t now = base_now(), cpu = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    struct monitor_rank_sample rank = {
        .rank = core->rank,
        .clock = now,
        .elapsed = increase(now, &last->clock),
        .busy = increase(usage.busy, &last->busy),
        .lost = increase(usage.lost, &last->lost),
        .conductor = increase(cpu, &last->conductor),
        .idle = core->ranks > 1 ? increase(idle_time(sampler), &last->idle) : 0,
        .held = increase(sampler->held, &last->held),
        .sources_left = atomic_load(&sampler->tasks->sources.left)};

    size_t start = base_words_count(words);
    base_put_bytes(words, &rank, sizeof rank);
    rank.task_count = put_tasks(sampler->tasks, words);
    rank.stream_count = put_streams(sampler->tasks, words);
    put_peers(sampler, &rank, words);
    rank.effort = base_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu;
    if (!words->failed)
        memcpy(base_words_front(words) + start, &rank, sizeof rank);
}

static const void *get_array(struct base_reader *words, uint64_t count, size_t size)
{
    words->failed |= count > words->left;
    return words->failed ? NULL : base_get_bytes(words, count * size);
}

bool snet_get_sample(const struct snet_core *core, struct base_reader *words,
                     struct monitor_sample *sample)
{
    const struct monitor_rank_sample *rank = sample->rank = get_array(words, 1, sizeof *rank);
    if (!rank)
        return false;
    sample->tasks = get_array(words, rank->task_count, sizeof *sample->tasks);
    sample->streams = get_array(words, rank->stream_count, sizeof *sample->streams);
    sample->peers = get_array(words, rank->peer_count, sizeof *sample->peers);
    uint64_t tasks = core->graph->task_count, ranks = core->ranks;
    bool sound = !words->failed && rank->rank < ranks && base_is_time(rank->clock) &&
                 rank->effort < 1000ULL * BASE_SECOND;
    for (size_t i = 0; sound && i < rank->task_count; i++)
        sound = sample->tasks[i].task < tasks && sample->tasks[i].demand >= 0 &&
                sample->tasks[i].demand <= MAPPER_MOST_WEIGHT;
    for (size_t i = 0; sound && i < rank->stream_count; i++)
        sound = sample->streams[i].from < tasks && sample->streams[i].to < tasks &&
                sample->streams[i].kind < MONITOR_STREAM_KINDS;
    for (size_t i = 0; sound && i < rank->peer_count; i++)
        sound = sample->peers[i].peer < ranks && sample->peers[i].peer != rank->rank;
    words->failed = !sound;
    return sound;
}
