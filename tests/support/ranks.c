#include "tests/support/ranks.h"

#include "base/error.h"
#include "snet/run/run.h"
#include "tests/support/test.h"

#include <stdlib.h>

struct rank {
    const struct trial *trial;
    struct outcome *outcome;
    weir_net *net;
    weir_run *run;
    int status;
    weir_error error;
};

static void note_warning(const char *message, void *context)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    struct outcome *outcome = context;
    pthread_mutex_lock(&mutex);
    base_fail(&outcome->warning, "%s", message);
    outcome->warnings++;
    pthread_mutex_unlock(&mutex);
}

static void *pull_all(void *argument)
{
    struct rank *rank = argument;
    struct outcome *outcome = rank->outcome;
    for (weir_record *record; weir_pull(rank->run, &record) == WEIR_OK;) {
        if (rank->trial->output) {
            rank->trial->output(rank->trial->context, record);
            continue;
        }
        if ((outcome->count & (outcome->count - 1)) == 0)
            outcome->records = realloc(outcome->records, /* NOLINT: a failure aborts */
                                       (2 * outcome->count + 1) * sizeof *outcome->records);
        if (!outcome->records)
            abort();
        outcome->records[outcome->count++] = record;
    }
    return NULL;
}

static void push_and_pull(struct rank *rank)
{
    const struct trial *trial = rank->trial;
    pthread_t puller;
    if (pthread_create(&puller, NULL, pull_all, rank) != 0)
        abort();
    weir_record *record;
    for (size_t i = 0; trial->input && (record = trial->input(trial->context, i)); i++)
        if (weir_push(rank->run, record) != WEIR_OK)
            break;
    weir_close(rank->run);
    pthread_join(puller, NULL);
}

static void be_rank(int index, struct transport *transport, void *ranks)
{
    struct rank *rank = (struct rank *)ranks + index;
    const struct trial *trial = rank->trial;
    weir_options options = trial->options;
    options.size = sizeof options;
    options.workers = options.workers ? options.workers : 1;
    options.warn = note_warning;
    options.warn_context = rank->outcome;
    const struct snet_launch launch = {.transport = transport,
                                       .seed = trial->seed,
                                       .tuning.without_io_uring = trial->without_io_uring,
                                       .tuning.without_membarrier = trial->without_membarrier};
    rank->status = snet_start(rank->net, &options, &launch, &rank->run, &rank->error);
    if (rank->status == WEIR_OK) {
        if (index == 0 && trial->started)
            trial->started(trial->context, rank->run);
        if (rank->run->core.rank == 0)
            push_and_pull(rank);
        rank->status = weir_wait(rank->run, &rank->error);
        if (index == 0 && trial->ended)
            trial->ended(trial->context);
        if (index == 0) {
            rank->outcome->plans = rank->run->core.wire.version;
            rank->outcome->moves = rank->run->moves.count;
        }
    }
    weir_free(rank->run);
}

struct outcome run_trial(const struct trial *trial)
{
    int count = trial->ranks ? trial->ranks : 1;
    assert_in_range(count, 1, MAX_RANKS);
    struct outcome outcome = {0};
    struct rank *ranks = test_calloc(count, sizeof *ranks);
    for (int i = 0; i < count; i++)
        ranks[i] =
            (struct rank){.trial = trial, .outcome = &outcome, .net = trial->build(trial->context)};
    run_ranks(trial, count, be_rank, ranks);

    outcome.status = ranks[0].status;
    outcome.error = ranks[0].error;
    for (int i = 1; i < count && !trial->may_disagree; i++)
        assert_int_equal(ranks[i].status, outcome.status);
    test_free(ranks);
    return outcome;
}

void outcome_free(struct outcome *outcome)
{
    for (size_t i = 0; i < outcome->count; i++)
        weir_record_free(outcome->records[i]);
    free(outcome->records);
    outcome->records = NULL;
    outcome->count = 0;
}
