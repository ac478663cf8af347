/* Workers record their turns, and the conductor the depths of the queues. A track's lock is
 * contended only among spare threads, which share one, and at the end. */
#include "snet/metrics/tracer.h"

#include "base/clock.h"
#include "base/error.h"
#include "monitor/trace.h"

#include <stdlib.h>
#include <string.h>

enum { QUEUE_TIME = 2 * BASE_MS, TIME_PER_EFFORT = 200 };

struct recorder {
    _Alignas(LPEL_CACHE_LINE) lpel_lock lock;
    bool closed;
    struct monitor_track track;
};

struct snet_tracer {
    struct snet_core *core;
    const struct snet_tasks *tasks;
    uint64_t limit;
    int64_t next_look;
    int count;
    struct recorder *recorders;

    /* On rank 0, the tracks of all ranks as they came: rank, number, left out, count, events. */
    struct base_words gathered;
    size_t gathered_count;
};

static void record(struct snet_tracer *tracer, int number, struct monitor_event event)
{
    struct recorder *recorder = &tracer->recorders[number];
    int64_t ahead = snet_clock_ahead(&tracer->core->clock);
    event.start -= ahead;
    event.end -= ahead;
    lpel_acquire(&recorder->lock);
    if (!recorder->closed)
        monitor_track_add(&recorder->track, event);
    lpel_release(&recorder->lock);
}

static uint32_t at_most_32_bits(uint64_t count)
{
    return count < UINT32_MAX ? (uint32_t)count : UINT32_MAX;
}

static void trace_turn(void *tracer, int worker, struct lpel_task *turn, int64_t start, int64_t end)
{
    if (turn->run != snet_run_task) /* the printer and the finisher are no part of the net */
        return;
    struct snet_task *task = (struct snet_task *)turn;
    uint64_t records = lpel_peek(&task->records) - task->traced.records;
    task->traced.records += records;
    record(tracer, worker < 0 ? MONITOR_BLOCKING_TRACK : MONITOR_WORKER_TRACKS + worker,
           (struct monitor_event){start, end, task->id, at_most_32_bits(records)});
}

int64_t snet_tracer_poll(struct snet_tracer *tracer, int64_t now)
{
    if (now < tracer->next_look)
        return tracer->next_look - now;
    int64_t start = base_read_clock(CLOCK_THREAD_CPUTIME_ID);
    for (struct snet_task *task = atomic_load(&tracer->tasks->first); task; task = task->next) {
        int64_t records = lpel_peek(&task->stream.ports[LPEL_DATA].records);
        uint32_t depth = at_most_32_bits(records > 0 ? records : 0);
        if (depth != task->traced.depth)
            record(tracer, MONITOR_QUEUE_TRACK, (struct monitor_event){now, now, task->id, depth});
        task->traced.depth = depth;
    }
    int64_t rest = TIME_PER_EFFORT * (base_read_clock(CLOCK_THREAD_CPUTIME_ID) - start);
    rest = rest > QUEUE_TIME ? rest : QUEUE_TIME;
    tracer->next_look = now + rest;
    return rest;
}

/* The length in JSON of the longest, or 0 without memory. */
static size_t longest_name(const struct snet_graph *graph)
{
    size_t longest = 1;
    for (uint32_t i = 0; longest && i < graph->vertex_count; i++) {
        char *name =
            snet_task_name(graph, graph->vertices[i]->first_task + graph->vertices[i]->lanes - 1);
        json_t *string = name ? json_string_nocheck(name) : NULL;
        size_t length = string ? json_dumpb(string, NULL, 0, JSON_ENCODE_ANY) : 0;
        longest = length > longest || !length ? length : longest;
        json_decref(string);
        free(name);
    }
    return longest;
}

void snet_tracer_free(struct snet_tracer *tracer)
{
    if (!tracer)
        return;
    for (int i = 0; i < tracer->count; i++)
        monitor_track_free(&tracer->recorders[i].track);
    free(tracer->recorders);
    base_words_free(&tracer->gathered);
    free(tracer);
}

void snet_tracer_leave(struct snet_tracer *tracer)
{
    struct snet_core *core = tracer->core;
    for (int i = 0; i < tracer->count; i++) {
        struct recorder *recorder = &tracer->recorders[i];
        lpel_acquire(&recorder->lock);
        recorder->closed = true;
        lpel_release(&recorder->lock);
        size_t count = monitor_track_close(&recorder->track);
        struct base_words *message = snet_begin(core, SNET_TRACK);
        base_put(message, i);
        base_put(message, recorder->track.count - count);
        base_put(message, count);
        if (count)
            base_put_bytes(message, recorder->track.events, count * sizeof(struct monitor_event));
        snet_send(core, 0);
    }
}

static struct monitor_closed_track get_track(struct base_reader *words, int rank)
{
    struct monitor_closed_track track = {.rank = rank};
    track.number = (int)base_get_below(words, MONITOR_WORKER_TRACKS + LPEL_MAX_WORKERS);
    track.left_out = base_get(words);
    track.count = base_get_below(words, words->left);
    track.events = base_get_bytes(words, track.count * sizeof *track.events);
    return track;
}

static void on_track(void *module, struct snet_incoming *message)
{
    struct snet_tracer *tracer = module;
    struct snet_core *core = tracer->core;
    struct base_reader *words = &message->words;
    const uint64_t *start = words->at;
    struct monitor_closed_track track = get_track(words, message->from);
    words->failed |= core->rank != 0;
    for (size_t i = 0; !words->failed && i < track.count; i++)
        words->failed = track.events[i].task >= core->graph->task_count ||
                        !base_is_time(track.events[i].start) || !base_is_time(track.events[i].end);
    if (words->failed)
        return;
    base_put(&tracer->gathered, message->from);
    base_put_bytes(&tracer->gathered, start, (words->at - start) * sizeof *start);
    tracer->gathered_count++;
}

static int by_rank(const void *left, const void *right)
{
    const struct monitor_closed_track *a = left, *b = right;
    return a->rank != b->rank ? a->rank - b->rank : a->number - b->number;
}

int snet_write_trace(const struct snet_tracer *tracer, struct monitor_counters *counters,
                     const json_t *moves, base_output *output, weir_error *error)
{
    const struct snet_core *core = tracer->core;
    struct base_reader words = {base_words_front(&tracer->gathered),
                                base_words_count(&tracer->gathered), false};
    struct monitor_closed_track *tracks = calloc(tracer->gathered_count + 1, sizeof *tracks);
    bool enough = tracks && moves && words.at && !tracer->gathered.failed;
    for (size_t i = 0; enough && i < tracer->gathered_count; i++) {
        int rank = (int)base_get(&words);
        tracks[i] = get_track(&words, rank);
        for (size_t event = 0; enough && event < tracks[i].count; event++)
            enough = monitor_enter_task(counters, tracks[i].events[event].task) >= 0;
    }
    if (enough)
        qsort(tracks, tracer->gathered_count, sizeof *tracks, by_rank);
    const struct monitor_trace trace = {core->started,          counters, tracks,
                                        tracer->gathered_count, moves,    tracer->limit};
    int status = enough ? monitor_trace_write(&trace, output, error) : base_no_memory(error);
    free(tracks);
    return status;
}

int snet_tracer_open(const struct snet_tasks *tasks, uint64_t limit, struct snet_tracer **result,
                     weir_error *error)
{
    struct snet_core *core = tasks->core;
    struct snet_tracer *tracer = *result = calloc(1, sizeof *tracer);
    int count = MONITOR_WORKER_TRACKS + lpel_pool_workers(core->pool);
    size_t name_bytes = longest_name(core->graph);
    if (!tracer || !name_bytes ||
        !(tracer->recorders = aligned_alloc(LPEL_CACHE_LINE, count * sizeof *tracer->recorders)))
        return base_no_memory(error);
    tracer->core = core;
    tracer->tasks = tasks;
    tracer->limit = limit;
    tracer->count = count;
    for (int i = 0; i < count; i++)
        tracer->recorders[i] =
            (struct recorder){.track.limit = monitor_trace_budget(limit, name_bytes, core->ranks,
                                                                  core->graph->workers, i)};
    lpel_pool_trace(core->pool, trace_turn, tracer);
    snet_handle(core, SNET_TRACK, on_track, tracer);
    return WEIR_OK;
}
