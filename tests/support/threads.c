/* Ranks as real threads, joined by the local transport. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"
#include "transport/transport.h"

#include <pthread.h>

struct rank_thread {
    void (*function)(int rank, struct transport *transport, void *context);
    void *context;
    struct transport *transport;
    pthread_t thread;
};

static void *start(void *argument)
{
    struct rank_thread *rank = argument;
    rank->function(transport_rank(rank->transport), rank->transport, rank->context);
    return NULL;
}

void run_ranks(const struct trial *trial, int count,
               void (*function)(int rank, struct transport *transport, void *context),
               void *context)
{
    struct transport *transports[MAX_RANKS];
    struct rank_thread ranks[MAX_RANKS];
    assert_int_equal(transport_open_local(count, trial->seed, trial->max_delay, transports, NULL),
                     WEIR_OK);
    for (int i = 0; i < count; i++) {
        for (int to = 0; trial->bandwidth > 0 && to < count; to++)
            if (to != i)
                transport_limit_local(transports[i], to, trial->bandwidth);
        ranks[i] = (struct rank_thread){function, context, .transport = transports[i]};
    }
    for (int i = 0; i < count; i++)
        assert_int_equal(pthread_create(&ranks[i].thread, NULL, start, &ranks[i]), 0);
    for (int i = 0; i < count; i++)
        pthread_join(ranks[i].thread, NULL);
}
