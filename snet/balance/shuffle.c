/* Moving tasks at random, to test a program's save and load. */
#include "base/clamp.h"
#include "base/clock.h"
#include "base/random.h"
#include "snet/balance/state.h"

enum { SHUFFLE_TIME = 2 * BASE_MS, SHUFFLED = 4, ATTEMPTS = 4 };

/* A paused task soon stops the whole job. So after a large state has moved, nothing does for this
 * many times as long. That leaves the job 3/4 of the time, less what small moves cost it. */
enum { REST_PER_PAUSE = 3 };

static void rest_after_long_pauses(struct snet_balancer *balancer, int64_t now)
{
    int64_t owed = balancer->moves->long_pauses - balancer->pauses_repaid;
    if (owed > 0)
        balancer->next_shuffle = base_max(balancer->next_shuffle, now) + REST_PER_PAUSE * owed;
    balancer->pauses_repaid += owed;
}

/* Low lanes are the likeliest to be in use. */
static uint32_t any_task(const struct snet_graph *graph, uint64_t *random)
{
    const struct snet_vertex *vertex =
        graph->vertices[base_random_below(random, graph->vertex_count)];
    return vertex->first_task +
           base_random_below(random, 1 + base_random_below(random, vertex->lanes));
}

/* Mostly one that the counters knows to be in use. The others race with their first records. */
static uint32_t pick(const struct snet_core *core, const struct monitor_counters *counters,
                     uint64_t *random)
{
    uint32_t task = any_task(core->graph, random);
    if (counters && counters->round_seconds > 0 && counters->task_count &&
        base_random_below(random, 4))
        task = counters->tasks[base_random_below(random, counters->task_count)].id;
    return task;
}

int64_t snet_shuffle(struct snet_balancer *balancer, int64_t now)
{
    struct snet_core *core = balancer->core;
    rest_after_long_pauses(balancer, now);
    /* A plan from the user waits for the moves under way to end. */
    if (now < balancer->next_shuffle || atomic_load(&balancer->phase) == SNET_PLANNED ||
        !snet_may_move(balancer->migration) ||
        snet_moves_under_way(balancer->migration) >= 4 * SHUFFLED)
        return SHUFFLE_TIME;
    struct snet_statistics *statistics = balancer->statistics;
    bool locked = pthread_mutex_trylock(&statistics->mutex) == 0;
    struct snet_assignment assignments[SHUFFLED];
    for (int i = 0; i < SHUFFLED; i++) {
        int attempts = ATTEMPTS;
        do
            assignments[i].task =
                pick(core, locked ? &statistics->counters : NULL, &balancer->random);
        while (--attempts && !snet_can_move(balancer->migration, assignments[i].task));
        assignments[i].to = (int)base_random_below(&balancer->random, core->ranks);
    }
    if (locked)
        pthread_mutex_unlock(&statistics->mutex);
    if (snet_moves_under_way(balancer->migration) == 0)
        snet_move_log_give_reason(balancer->moves, json_incref(balancer->shuffle_reason));
    snet_move_tasks(balancer->migration, assignments, SHUFFLED);
    balancer->next_shuffle = now + SHUFFLE_TIME;
    return SHUFFLE_TIME;
}
