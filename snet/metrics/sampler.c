#include "snet/metrics/sampler.h"

#include "base/clock.h"
#include "monitor/idle.h"

#include <stdlib.h>
#include <string.h>

bool snet_sampler_open(struct snet_sampler *sampler, const weir_run *run)
{
    sampler->cores = run->cpu_limits[run->rank].cpus;
    for (uint32_t i = 0; i < run->graph->vertex_count; i++) {
        const struct snet_vertex *vertex = run->graph->vertices[i];
        if (vertex->is_source && snet_task_pin(run->graph, vertex->first_task) == run->rank)
            base_put(&sampler->sources, vertex->first_task);
    }
    sampler->traffic = calloc(run->ranks, sizeof *sampler->traffic);
    return sampler->traffic && !sampler->sources.failed;
}

void snet_sampler_free(struct snet_sampler *sampler)
{
    base_words_free(&sampler->sources);
    free(sampler->traffic);
}

static uint64_t idle_time(const struct snet_sampler *sampler)
{
    return monitor_idle_time("/proc/stat", &sampler->cores);
}

void snet_sampler_start(struct snet_sampler *sampler, const weir_run *run)
{
    sampler->last.clock = sampler->last_look = base_now();
    sampler->last.idle = run->ranks > 1 ? idle_time(sampler) : 0;
    for (int peer = 0; peer < run->ranks; peer++)
        if (peer != run->rank)
            sampler->traffic[peer] = transport_traffic(run->transport, peer);
}

void snet_sampler_look(struct snet_sampler *sampler, const weir_run *run, int64_t now)
{
    for (size_t i = 0; i < sampler->sources.end; i++) {
        const struct snet_task *source = atomic_load(&run->tasks[sampler->sources.data[i]]);
        if (source && lpel_peek(&source->lpel.waiting_on)) {
            sampler->held += now - sampler->last_look;
            break;
        }
    }
    sampler->last_look = now;
}

/* How far a total has risen since it was last reported. */
static uint64_t news(uint64_t total, uint64_t *reported)
{
    uint64_t change = total > *reported ? total - *reported : 0;
    *reported += change;
    return change;
}

static uint64_t put_tasks(weir_run *run, struct base_words *words)
{
    uint64_t count = 0;
    for (struct snet_task *task = atomic_load(&run->first_task); task; task = task->next) {
        struct monitor_task_sample sample = {
            task->id, news(lpel_peek(&task->records), &task->reported_records),
            news(lpel_peek(&task->lpel.busy), &task->reported_busy), lpel_peek(&task->state_bytes)};
        if (sample.records || sample.busy) {
            base_put_bytes(words, &sample, sizeof sample);
            count++;
        }
    }
    return count;
}

static uint64_t put_streams(weir_run *run, struct base_words *words)
{
    static const enum monitor_stream_kind kinds[] = {[LPEL_CONTROL] = MONITOR_RECEIPTS,
                                                     [LPEL_LOOP] = MONITOR_LOOP,
                                                     [LPEL_DATA] = MONITOR_FORWARD};
    uint64_t count = 0;
    for (struct snet_task *task = atomic_load(&run->first_task); task; task = task->next) {
        for (struct snet_link *link = atomic_load(&task->links); link; link = link->next) {
            struct monitor_stream_sample sample = {
                task->id,
                link->to,
                kinds[link->writer.port],
                news(lpel_peek(&link->writer.records), &link->reported_records),
                news(lpel_peek(&link->writer.bytes), &link->reported_bytes),
                lpel_peek(&task->lpel.waiting_on) == link->writer.stream};
            if (sample.records || sample.bytes || sample.full) {
                base_put_bytes(words, &sample, sizeof sample);
                count++;
            }
        }
    }
    return count;
}

static void put_peers(struct snet_sampler *sampler, const weir_run *run,
                      struct monitor_rank_sample *rank, struct base_words *words)
{
    for (int peer = 0; peer < run->ranks; peer++) {
        if (peer == run->rank)
            continue;
        struct transport_traffic now = transport_traffic(run->transport, peer);
        const struct transport_traffic *then = &sampler->traffic[peer];
        struct monitor_peer_sample sample = {peer, now.bytes_sent - then->bytes_sent,
                                             now.bytes_received - then->bytes_received,
                                             now.backlogged - then->backlogged};
        sampler->traffic[peer] = now;
        rank->control_bytes += now.control_bytes_sent;
        rank->control_messages += now.control_messages_sent;
        if (sample.bytes_sent || sample.bytes_received || sample.backlogged) {
            base_put_bytes(words, &sample, sizeof sample);
            rank->peer_count++;
        }
    }
}

void snet_put_sample(struct snet_sampler *sampler, weir_run *run, struct base_words *words)
{
    struct monitor_rank_sample *last = &sampler->last;
    struct lpel_usage usage = lpel_pool_usage(run->pool);
    int64_t now = base_now(), cpu = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    struct monitor_rank_sample rank = {
        .rank = run->rank,
        .clock = now,
        .elapsed = news(now, &last->clock),
        .busy = news(usage.busy, &last->busy),
        .lost = news(usage.lost, &last->lost),
        .conductor = news(cpu, &last->conductor),
        .idle = run->ranks > 1 ? news(idle_time(sampler), &last->idle) : 0,
        .held = news(sampler->held, &last->held),
        .sources_left = atomic_load(&run->sources_left)};

    size_t start = base_words_count(words);
    base_put_bytes(words, &rank, sizeof rank);
    rank.task_count = put_tasks(run, words);
    rank.stream_count = put_streams(run, words);
    put_peers(sampler, run, &rank, words);
    rank.effort = base_read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu;
    if (!words->failed)
        memcpy(base_words_front(words) + start, &rank, sizeof rank);
}

static const void *get_array(struct base_reader *words, uint64_t count, size_t size)
{
    words->failed |= count > words->left;
    return words->failed ? NULL : base_get_bytes(words, count * size);
}

bool snet_get_sample(const weir_run *run, struct base_reader *words, struct monitor_sample *sample)
{
    const struct monitor_rank_sample *rank = sample->rank = get_array(words, 1, sizeof *rank);
    if (!rank)
        return false;
    sample->tasks = get_array(words, rank->task_count, sizeof *sample->tasks);
    sample->streams = get_array(words, rank->stream_count, sizeof *sample->streams);
    sample->peers = get_array(words, rank->peer_count, sizeof *sample->peers);
    uint64_t tasks = run->graph->task_count, ranks = run->ranks;
    bool sound = !words->failed && rank->rank < ranks && base_is_time(rank->clock) &&
                 rank->effort < 1000ULL * BASE_SECOND;
    for (size_t i = 0; sound && i < rank->task_count; i++)
        sound = sample->tasks[i].task < tasks;
    for (size_t i = 0; sound && i < rank->stream_count; i++)
        sound = sample->streams[i].from < tasks && sample->streams[i].to < tasks &&
                sample->streams[i].kind < MONITOR_STREAM_KINDS;
    for (size_t i = 0; sound && i < rank->peer_count; i++)
        sound = sample->peers[i].peer < ranks && sample->peers[i].peer != rank->rank;
    words->failed = !sound;
    return sound;
}
