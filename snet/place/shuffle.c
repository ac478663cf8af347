/* Moving tasks at random, to test a program's save and load. */
#include "base/clock.h"
#include "base/random.h"
#include "snet/place/office.h"

enum { SHUFFLE_TIME = 2 * BASE_MS, SHUFFLED = 4, ATTEMPTS = 4 };

/* Low lanes are the likeliest to be in use. */
static uint32_t any_task(const struct snet_graph *graph, uint64_t *random)
{
    const struct snet_node *node = graph->nodes[base_random_below(random, graph->node_count)];
    return node->first_task + base_random_below(random, 1 + base_random_below(random, node->lanes));
}

/* Mostly one that the ledger knows to be in use. The others race with their first records. */
static uint32_t pick(const weir_run *run, const struct monitor_ledger *ledger, uint64_t *random)
{
    uint32_t task = any_task(run->graph, random);
    if (ledger && ledger->round_seconds > 0 && ledger->task_count && base_random_below(random, 4))
        task = ledger->tasks[base_random_below(random, ledger->task_count)].id;
    return task;
}

int64_t snet_shuffle(weir_run *run, int64_t now)
{
    struct snet_office *office = run->steward->office;
    /* A plan from the user waits for the moves under way to end. */
    if (now < office->next_shuffle || atomic_load(&office->phase) == SNET_DECIDED ||
        !snet_may_move(run) || snet_moves_under_way(run) >= 4 * SHUFFLED)
        return SHUFFLE_TIME;
    struct snet_books *books = pthread_mutex_trylock(&office->books.mutex) ? NULL : &office->books;
    struct snet_order orders[SHUFFLED];
    for (int i = 0; i < SHUFFLED; i++) {
        int attempts = ATTEMPTS;
        do
            orders[i].task = pick(run, books ? &books->ledger : NULL, &office->random);
        while (--attempts && !snet_can_move(run, orders[i].task));
        orders[i].to = (int)base_random_below(&office->random, run->ranks);
    }
    if (books)
        pthread_mutex_unlock(&books->mutex);
    if (snet_moves_under_way(run) == 0)
        snet_journal_give_reason(&office->journal, json_incref(office->shuffle_reason));
    snet_move_tasks(run, orders, SHUFFLED);
    office->next_shuffle = now + SHUFFLE_TIME;
    return SHUFFLE_TIME;
}
