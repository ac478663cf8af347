#include "snet/metrics/timings.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/metrics/tracer.h"

#include <stdlib.h>

enum { EXCHANGES_ON_ONE_HOST = 2, EXCHANGES = 12, COMPARISON_TIME = 2 * BASE_SECOND };

/* Rank 0's wish for a trace stands for all, since the others may have been given other options. */
struct greeting {
    int64_t clock;
    uint64_t trace_limit;
};

static bool shares_host(const weir_run *run, int rank)
{
    return run->members[rank].host == run->members[0].host;
}

/* No rank reads its clock for one exchange before all have read theirs for the last. That bounds
 * the difference between two clocks from both sides. */
static int greet(weir_run *run, struct greeting *all, weir_error *error)
{
    int exchanges = EXCHANGES_ON_ONE_HOST;
    for (int rank = 0; rank < run->ranks; rank++)
        exchanges = shares_host(run, rank) ? exchanges : EXCHANGES;
    int64_t least = INT64_MIN, most = INT64_MAX;
    struct greeting mine = {.trace_limit = run->options.trace ? run->options.trace_limit : 0};
    for (int i = 0; i < exchanges; i++) {
        int64_t my_last = mine.clock, its_last = all[0].clock;
        mine.clock = base_now();
        if (transport_gather_all(run->transport, &mine, sizeof mine, all, error))
            return WEIR_FAILED;
        if (i > 0 && my_last - all[0].clock > least)
            least = my_last - all[0].clock;
        if (i > 0 && mine.clock - its_last < most)
            most = mine.clock - its_last;
    }
    /* Containers under one kernel may still have clocks of their own. */
    bool same_clock = shares_host(run, run->rank) && least <= 0 && most >= 0;
    run->observer->clock_ahead = same_clock ? 0 : least + (most - least) / 2;
    run->observer->next_comparison = same_clock ? INT64_MAX : mine.clock;
    return WEIR_OK;
}

int snet_observer_open(weir_run *run, weir_error *error)
{
    run->observer = calloc(1, sizeof *run->observer);
    struct greeting *all = calloc(run->ranks, sizeof *all);
    bool enough = run->observer && all;
    int status = snet_agree(run, enough ? WEIR_OK : base_no_memory(error), error);
    if (enough && status == WEIR_OK)
        status = greet(run, all, error);
    if (enough && status == WEIR_OK && all[0].trace_limit)
        status = snet_agree(run, snet_tracer_open(run, all[0].trace_limit, error), error);
    free(all);
    return status;
}

void snet_observer_free(struct snet_observer *observer)
{
    if (!observer)
        return;
    snet_tracer_free(observer->tracer);
    base_words_free(&observer->waits);
    free(observer);
}

int64_t snet_observer_duty(weir_run *run, int64_t now)
{
    struct snet_observer *observer = run->observer;
    if (now >= observer->next_comparison) {
        observer->next_comparison = now + COMPARISON_TIME;
        base_put(snet_begin(run, SNET_CLOCK), base_now());
        snet_send(run, 0);
    }
    return observer->tracer ? snet_trace_queues(run, now) : BASE_SECOND;
}

/* Clocks drift. Rank 0 returns a rank's reading with its own, and the rank changes its estimate by
 * as little as makes the two consistent. */
void snet_on_clock(weir_run *run, struct snet_incoming *message)
{
    int64_t asked = base_get_time(&message->words);
    if (run->rank == 0) {
        struct base_words *answer = snet_begin(run, SNET_CLOCK);
        base_put(answer, asked);
        base_put(answer, base_now());
        if (!(message->words.failed |= message->from == 0))
            snet_send(run, message->from);
        return;
    }
    int64_t answered = base_get_time(&message->words);
    int64_t least = asked - answered, most = base_now() - answered, ahead = snet_clock_ahead(run);
    if (!(message->words.failed |= message->from != 0))
        lpel_poke(&run->observer->clock_ahead, ahead < least ? least : ahead > most ? most : ahead);
}

static void send_latencies(weir_run *run)
{
    struct base_words *message = snet_begin(run, SNET_LATENCIES);
    for (int bucket = 0; bucket < MONITOR_LATENCY_BUCKETS; bucket++) {
        uint64_t records = lpel_peek(&run->observer->latency.records[bucket]);
        if (records) {
            base_put(message, bucket);
            base_put(message, records);
        }
    }
    snet_send(run, 0);
}

void snet_on_latencies(weir_run *run, struct snet_incoming *message)
{
    while (message->words.left && !message->words.failed) {
        uint64_t bucket = base_get_below(&message->words, MONITOR_LATENCY_BUCKETS);
        run->observer->latency.records[bucket] += base_get(&message->words);
    }
}

static void send_waits(weir_run *run)
{
    struct base_words *message = snet_begin(run, SNET_WAITS);
    for (const struct snet_task *task = atomic_load(&run->first_task); task; task = task->next) {
        if (lpel_peek(&task->lpel.waited)) {
            base_put(message, task->id);
            base_put(message, lpel_peek(&task->lpel.waited));
        }
    }
    snet_send(run, 0);
}

void snet_on_waits(weir_run *run, struct snet_incoming *message)
{
    while (message->words.left && !message->words.failed) {
        base_put(&run->observer->waits, base_get_below(&message->words, run->graph->task_count));
        base_put(&run->observer->waits, base_get(&message->words));
    }
}

void snet_observer_leave(weir_run *run)
{
    send_waits(run);
    if (run->rank != 0)
        send_latencies(run);
    if (run->observer->tracer)
        snet_send_tracks(run);
}
