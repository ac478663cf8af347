/* The conductor's part in the rounds; state.h has the phases. */
#include "snet/balance/balancer.h"

#include "base/clamp.h"
#include "base/clock.h"
#include "base/error.h"
#include "mapper/options.h"
#include "snet/balance/assignments.h"
#include "snet/balance/state.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_ROUND = 10 * BASE_MS, PLANNING_POLL = 2 * BASE_MS, LONGEST_SILENCE = BASE_SECOND };

int snet_balancer_open(struct snet_migration *migration, struct snet_collector *collector,
                       struct snet_statistics *statistics, struct snet_move_log *moves,
                       struct snet_balancer **result, weir_error *error)
{
    struct snet_core *core = migration->core;
    struct snet_balancer *balancer = *result = malloc(sizeof *balancer);
    if (!balancer)
        return base_no_memory(error);
    *balancer = (struct snet_balancer){
        .core = core,
        .migration = migration,
        .collector = collector,
        .statistics = statistics,
        .moves = moves,
        .remapping = core->ranks > 1 && strcmp(core->options.remap, "on") == 0,
        .shuffling = core->ranks > 1 && strcmp(core->options.remap, "shuffle") == 0,
        .advisor = {mapper_algorithm_named(core->options.mapper),
                    .latency_aim = core->options.latency},
        .opened = base_now(),
        .random = core->seed,
        .shuffle_reason = json_string("shuffle")};
    sem_init(&balancer->doorbell, 0, 0);
    return balancer->shuffle_reason ? WEIR_OK : base_no_memory(error);
}

void snet_balancer_free(struct snet_balancer *balancer)
{
    if (!balancer)
        return;
    snet_planner_stop(balancer);
    base_words_free(&balancer->round.samples.words);
    base_words_free(&balancer->round.plan);
    json_decref(balancer->round.reason);
    json_decref(balancer->shuffle_reason);
    snet_advisor_free(&balancer->advisor);
    base_words_free(&balancer->requested);
    json_decref(balancer->task_index);
    sem_destroy(&balancer->doorbell);
    free(balancer);
}

bool snet_balancer_is_automatic(const struct snet_balancer *balancer)
{
    return balancer->remapping || balancer->shuffling;
}

const struct snet_advisor *snet_balancer_advisor(const struct snet_balancer *balancer)
{
    return &balancer->advisor;
}

double snet_planner_seconds(const struct snet_balancer *balancer)
{
    return balancer->planner_seconds;
}

static void hand_to_planner(struct snet_balancer *balancer, int64_t now)
{
    struct snet_round *round = &balancer->round;
    snet_collector_take(balancer->collector, &round->samples);
    /* Some ranks' samples cover a silence in the round that it delays, and others in the next. */
    round->stalled = now - balancer->next_round > LONGEST_SILENCE;
    round->moving =
        balancer->moves->count != balancer->moves_seen || snet_moves_under_way(balancer->migration);
    balancer->moves_seen = balancer->moves->count;
    atomic_store(&balancer->phase, SNET_PLANNING);
    sem_post(&balancer->doorbell);
}

/* Returns false if the plan must wait. */
static bool carry_out(struct snet_balancer *balancer)
{
    struct snet_round *round = &balancer->round;
    size_t count = base_words_count(&round->plan);
    if (count == 0)
        return true;
    if (!snet_may_move(balancer->migration) || snet_moves_under_way(balancer->migration))
        return false;
    snet_move_log_give_reason(balancer->moves, json_copy(round->reason));
    snet_move_tasks(balancer->migration, snet_assignments_in(&round->plan), count);
    base_words_clear(&round->plan);
    return true;
}

static int64_t advance_round(struct snet_balancer *balancer, int64_t now)
{
    struct snet_collector *collector = balancer->collector;
    if (collector->round == 0) {
        balancer->next_round = balancer->core->started + FIRST_ROUND;
        balancer->advisor.policy.earlier =
            (double)(balancer->core->started - balancer->opened) / BASE_SECOND;
    }
    if (atomic_load(&balancer->phase) == SNET_PLANNED && carry_out(balancer)) {
        balancer->next_round = collector->asked + balancer->round.interval;
        atomic_store(&balancer->phase, SNET_WAITING);
    }
    if (atomic_load(&balancer->phase) == SNET_WAITING) {
        if (now < balancer->next_round && !atomic_load(&balancer->hurried))
            return balancer->next_round - now;
        atomic_store(&balancer->hurried, false);
        atomic_store(&balancer->phase, SNET_COLLECTING);
        snet_collector_ask(collector, now);
    }
    if (atomic_load(&balancer->phase) == SNET_COLLECTING) {
        if (collector->awaited > 0)
            return BASE_SECOND;
        hand_to_planner(balancer, now);
    }
    return PLANNING_POLL;
}

int64_t snet_balancer_poll(struct snet_balancer *balancer, int64_t now)
{
    if (!atomic_load_explicit(&balancer->started, memory_order_acquire))
        return BASE_SECOND;
    int64_t sleep = advance_round(balancer, now);
    return balancer->shuffling ? base_min(sleep, snet_shuffle(balancer, now)) : sleep;
}

int snet_balancer_finish(struct snet_balancer *balancer, bool needed, weir_error *error)
{
    snet_planner_stop(balancer);
    if (!needed && !atomic_load(&balancer->started))
        return WEIR_OK;
    snet_collector_take(balancer->collector, &balancer->round.samples);
    pthread_mutex_lock(&balancer->statistics->mutex);
    int status = snet_statistics_add(balancer->statistics, &balancer->round.samples, error);
    pthread_mutex_unlock(&balancer->statistics->mutex);
    return status;
}
