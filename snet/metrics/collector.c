#include "snet/metrics/collector.h"

#include "base/clock.h"
#include "base/error.h"

#include <assert.h>

enum { UNASKED = 0 }; /* in place of the number of a round */

void snet_collector_ask(struct snet_collector *collector, int64_t now)
{
    struct snet_core *core = collector->core;
    assert(core->rank == 0 && collector->awaited <= 0);
    collector->round++;
    collector->asked = now;
    collector->awaited = core->ranks - 1;
    if (core->ranks > 1)
        base_put(snet_begin(core, SNET_ASK), collector->round);
    for (int rank = 1; rank < core->ranks; rank++)
        snet_send(core, rank);
    snet_put_sample(&collector->sampler, &collector->inbox);
}

static void answer(struct snet_collector *collector, uint64_t round)
{
    struct base_words *message = snet_begin(collector->core, SNET_SAMPLE);
    base_put(message, round);
    snet_put_sample(&collector->sampler, message);
    snet_send(collector->core, 0);
}

static void on_ask(void *collector, struct snet_incoming *message)
{
    uint64_t round = base_get(&message->words);
    if (!(message->words.failed |= message->from != 0))
        answer(collector, round);
}

static void on_sample(void *module, struct snet_incoming *message)
{
    struct snet_collector *collector = module;
    struct base_reader *words = &message->words;
    uint64_t round = base_get(words);
    const uint64_t *start = words->at;
    struct monitor_sample sample;
    if (!snet_get_sample(collector->core, words, &sample) ||
        sample.rank->rank != (uint64_t)message->from) {
        words->failed = true;
        return;
    }
    base_put_bytes(&collector->inbox, start, (words->at - start) * sizeof *start);
    if (round != collector->round || round == UNASKED)
        return;
    collector->awaited--;
    if (!snet_shares_host(collector->core, message->from, 0))
        snet_move_log_compare_clocks(collector->moves, message->from, collector->asked,
                                     (int64_t)sample.rank->clock, base_now());
}

void snet_collector_leave(struct snet_collector *collector)
{
    if (collector->core->rank != 0) {
        answer(collector, UNASKED);
        return;
    }
    collector->asked = base_now();
    snet_put_sample(&collector->sampler, &collector->inbox);
}

void snet_collector_take(struct snet_collector *collector, struct snet_samples *samples)
{
    struct base_words used = samples->words;
    samples->words = collector->inbox;
    samples->time = (double)(collector->asked - collector->core->started) / BASE_SECOND;
    collector->inbox = used;
    base_words_clear(&collector->inbox);
}

int snet_collector_open(struct snet_collector *collector, const struct snet_tasks *tasks,
                        struct snet_move_log *moves, weir_error *error)
{
    struct snet_core *core = collector->core = tasks->core;
    collector->moves = moves;
    if (core->rank == 0)
        snet_handle(core, SNET_SAMPLE, on_sample, collector);
    else
        snet_handle(core, SNET_ASK, on_ask, collector);
    return snet_sampler_open(&collector->sampler, tasks) ? WEIR_OK : base_no_memory(error);
}

void snet_collector_free(struct snet_collector *collector)
{
    snet_sampler_free(&collector->sampler);
    base_words_free(&collector->inbox);
}
