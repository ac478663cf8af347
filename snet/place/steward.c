#include "snet/place/steward.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/random.h"

#include <stdlib.h>
#include <string.h>

enum { SHUFFLE_TIME = 2 * BASE_MS, SHUFFLED = 4 };

struct snet_steward {
    bool shuffling;
    uint64_t random;
    int64_t next_shuffle;
};

int snet_steward_open(weir_run *run, weir_error *error)
{
    struct snet_steward *steward = run->steward = calloc(1, sizeof *steward);
    if (steward) {
        steward->shuffling =
            run->rank == 0 && run->ranks > 1 && !strcmp(run->options.remap, "shuffle");
        steward->random = run->seed;
    }
    return snet_agree(run, steward ? WEIR_OK : base_no_memory(error), error);
}

void snet_steward_free(struct snet_steward *steward)
{
    free(steward);
}

static void shuffle(weir_run *run, uint64_t *random)
{
    struct snet_order orders[SHUFFLED];
    for (int i = 0; i < SHUFFLED; i++) {
        const struct snet_graph *graph = run->graph;
        const struct snet_node *node = graph->nodes[base_random_below(random, graph->node_count)];
        /* Low lanes are the likeliest to be in use. */
        uint32_t lanes = 1 + base_random_below(random, node->lanes);
        orders[i].task = node->first_task + base_random_below(random, lanes);
        orders[i].to = (int)base_random_below(random, run->ranks);
    }
    snet_move_tasks(run, orders, SHUFFLED);
}

int64_t snet_steward_duty(weir_run *run, int64_t now)
{
    struct snet_steward *steward = run->steward;
    if (!steward->shuffling)
        return BASE_SECOND;
    if (now >= steward->next_shuffle && snet_may_move(run) &&
        snet_moves_under_way(run) < 4 * SHUFFLED) {
        shuffle(run, &steward->random);
        steward->next_shuffle = now + SHUFFLE_TIME;
    }
    return SHUFFLE_TIME;
}

void snet_steward_moved(weir_run *run, const struct snet_moved *moved)
{
    (void)run, (void)moved;
}

void snet_steward_leave(weir_run *run)
{
    (void)run;
}

int snet_steward_conclude(weir_run *run, weir_error *error)
{
    (void)run, (void)error;
    return WEIR_OK;
}
