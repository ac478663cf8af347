/* Running a net on several ranks inside the test's process. */
#ifndef TESTS_SUPPORT_RANKS_H
#define TESTS_SUPPORT_RANKS_H

#include <stdbool.h>
#include <weir/weir.h>

enum { MAX_RANKS = 256 };

struct trial {
    /* Called once for each rank, on the caller's thread. */
    weir_net *(*build)(void *context);
    /* Gives the records to push, and then NULL. May itself be NULL. */
    weir_record *(*input)(void *context, size_t index);
    /* Takes each output, on another thread. If NULL they are gathered in the outcome. */
    void (*output)(void *context, weir_record *record);
    /* On rank 0, once the run has started and before it is freed. May be NULL. */
    void (*started)(void *context, weir_run *run), (*ended)(void *context);
    void *context;

    int ranks;            /* 0 for 1 */
    uint64_t seed;        /* of the delays and of --remap shuffle */
    int64_t max_delay;    /* of a packet, in nanoseconds */
    double bandwidth;     /* of each link in bytes a second, or 0 for no limit */
    weir_options options; /* needs no size; workers default to 1 */
    bool may_disagree;    /* on the status, as ranks can when the transport itself fails */
    bool without_io_uring, without_membarrier;
};

struct outcome {
    int status; /* rank 0's; the test fails unless every rank has the same */
    weir_error error;
    weir_record **records;
    size_t count;
    weir_error warning; /* the last */
    int warnings;
    uint64_t plans, moves; /* that rank 0 applied, and that ended */
};

struct outcome run_trial(const struct trial *trial);
void outcome_free(struct outcome *outcome);

/* Calls a function as each rank. threads.c does that on real threads, and a program that is linked
 * with tests/simulated/cluster.c on a simulated cluster. */
struct transport;
void run_ranks(const struct trial *trial, int count,
               void (*function)(int rank, struct transport *transport, void *context),
               void *context);

/* Fails the test with the run's message unless it succeeded. */
#define assert_succeeded(outcome)                                                                  \
    do {                                                                                           \
        if ((outcome).status != WEIR_OK)                                                           \
            fail_msg("status %d: %s", (outcome).status, (outcome).error.message);                  \
    } while (0)

#endif
