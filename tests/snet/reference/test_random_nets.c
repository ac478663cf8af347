/* Random nested nets give what the interpreter says: the same records, in the same order wherever
 * that is determined, however they are built, placed and moved.
 *
 * `test_random_nets FIRST_SEED COUNT [DEPTH [TEST]]` runs other seeds. A small depth gives small
 * nets, and 0 a mixture. */
#include "tests/snet/reference/types.h"

#include "tests/support/crashes.h"
#include "tests/support/test.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static uint64_t first_seed = 1, seeds = 150;
static int fixed_depth;

struct sample {
    struct model model;
    struct verdict verdict;
    struct trial trial;
    size_t runs, runs_with_moves, moves;
    struct crashes *crashes; /* NULL if the runs are left alone */
};

static weir_net *build(void *context)
{
    const struct sample *sample = context;
    return (sample->trial.seed & 1 ? realise_from_text : realise_by_calls)(sample->model.root);
}

static int compare_records(const void *left, const void *right)
{
    const struct record *a = left, *b = right;
    if (a->group != b->group)
        return a->group < b->group ? -1 : 1;
    if (a->labels != b->labels)
        return a->labels < b->labels ? -1 : 1;
    return memcmp(a->values, b->values, sizeof a->values);
}

/* Each record that arrived is put in the group that is due at its position. The two streams are
 * then equal once their groups are sorted. */
static const char *difference(struct stream *expected, struct stream *actual)
{
    if (expected->count != actual->count) {
        fprintf(stderr, "expected %zu records, got %zu\n", expected->count, actual->count);
        return "the number of records differs";
    }
    if (!expected->count)
        return NULL;
    for (size_t i = 0; i < actual->count; i++)
        actual->records[i].group = expected->records[i].group;
    qsort(expected->records, expected->count, sizeof(struct record), compare_records);
    qsort(actual->records, actual->count, sizeof(struct record), compare_records);
    for (size_t i = 0; i < actual->count; i++) {
        if (compare_records(&expected->records[i], &actual->records[i]) == 0)
            continue;
        fprintf(stderr, "record %zu of %zu should be", i, actual->count);
        print_record(stderr, &expected->records[i]);
        fprintf(stderr, "but is");
        print_record(stderr, &actual->records[i]);
        return "the records or their order differ";
    }
    return NULL;
}

/* Most runs would be over before the first move, so for those the input comes in bursts. */
static weir_record *input(void *context, size_t index)
{
    const struct sample *sample = context;
    const struct stream *records = &sample->model.input;
    if (strcmp(sample->trial.options.remap, "shuffle") == 0 &&
        index % (records->count / 4 + 1) == 0)
        usleep(2000);
    return index < records->count ? realise_record(&records->records[index]) : NULL;
}

static bool has_each_rank(const struct model *model)
{
    bool found = false;
    for (size_t i = 0; i < model->node_count; i++)
        found |= model->nodes[i].kind == EACH_RANK;
    return found;
}

static int execute(struct sample *sample, struct stream *actual, weir_error *error)
{
    if (sample->crashes)
        sample->crashes->same_ranks = has_each_rank(&sample->model);
    struct outcome outcome =
        sample->crashes
            ? run_with_crashes(&sample->trial, sample->model.input.count, sample->crashes)
            : run_trial(&sample->trial);
    for (size_t i = 0; i < outcome.count; i++) {
        struct record record;
        assert_true(read_record(outcome.records[i], &record));
        append(actual, record);
    }
    sample->runs++;
    sample->runs_with_moves += outcome.plans > 0;
    sample->moves += outcome.moves;
    *error = outcome.error;
    outcome_free(&outcome);
    return outcome.status;
}

static const char *judge(struct sample *sample, weir_error *error)
{
    weir_net *net = build(sample);
    int status = weir_check(net, error);
    weir_net_free(net);
    /* A net that no record can get through may yet be given none, or swallow them. */
    if (status != WEIR_OK)
        return sample->verdict.fails || !sample->verdict.output.count ? NULL
                                                                      : "the net was rejected";

    struct stream actual = {0};
    status = execute(sample, &actual, error);
    const char *fault;
    if (sample->verdict.fails)
        fault =
            status == WEIR_FAILED && strstr(error->message, "{") ? NULL : "no record was refused";
    else
        fault = status == WEIR_OK ? difference(&sample->verdict.output, &actual) : "the run failed";
    free(actual.records);
    return fault;
}

static char overdue[64];

static void give_up(int signal)
{
    _exit(write(STDERR_FILENO, overdue, strlen(overdue)) < 0 ? signal : 1);
}

static void limit_time(uint64_t seed)
{
    snprintf(overdue, sizeof overdue, "seed %" PRIu64 " did not end\n", seed);
    signal(SIGALRM, give_up);
    alarm(90);
}

static void try_nets(int least_ranks, int most_ranks, const char *remap, uint64_t salt,
                     struct crashes *crashes)
{
    static struct sample sample;
    sample.crashes = crashes;
    sample.trial = (struct trial){.build = build, .input = input, .context = &sample};
    sample.runs = sample.runs_with_moves = sample.moves = 0;
    size_t compared = 0, in_order = 0;
    for (uint64_t seed = first_seed; seed < first_seed + seeds; seed++) {
        limit_time(seed);
        generate(&sample.model, seed * 4 + salt,
                 fixed_depth ? fixed_depth : 1 + (int)(seed / 8 % 5));
        sample.trial.ranks =
            least_ranks + (int)(seed % 7 % (uint64_t)(most_ranks - least_ranks + 1));
        sample.verdict = interpret(&sample.model, sample.trial.ranks);
        sample.trial.seed = seed;
        sample.trial.max_delay = sample.trial.ranks > 1 && seed % 5 < 2 ? 100 * 1000 : 0;
        sample.trial.options.workers = 1 + (int)(seed / 2 % (sample.trial.ranks == 1 ? 4 : 2));
        sample.trial.options.placement = seed % 3 ? "round-robin" : "auto";
        sample.trial.options.remap = remap;

        const struct stream *output = &sample.verdict.output;
        bool determined = !sample.verdict.undetermined;
        compared += determined && !sample.verdict.fails && output->count;
        in_order += determined && output->count && output->records[output->count - 1].group > 1;
        weir_error error = {""};
        const char *fault = determined ? judge(&sample, &error) : NULL;
        free(sample.verdict.output.records);
        free(sample.model.input.records);
        if (fault) {
            print_model(stderr, &sample.model);
            fail_msg("seed %" PRIu64 ", %d ranks of %d workers: %s. %s", seed, sample.trial.ranks,
                     sample.trial.options.workers, fault, error.message);
        }
    }
    print_message(
        "%zu results compared, %zu of them with an order; %zu of %zu runs had moves, %zu in all\n",
        compared, in_order, sample.runs_with_moves, sample.runs, sample.moves);
    /* Some nets have no task that can move, so a few seeds tried by hand may show none. */
    if (strcmp(remap, "shuffle") == 0 && seeds >= 20)
        assert_true(sample.runs_with_moves > sample.runs / 2);
    assert_true(seeds < 100 || (compared > seeds * 2 / 3 && in_order > seeds / 3));
}

static void on_several_workers(void **state)
{
    (void)state;
    try_nets(1, 1, "on", 0, NULL);
}

static void on_several_ranks(void **state)
{
    (void)state;
    try_nets(2, 5, "off", 1, NULL);
}

static void while_tasks_move(void **state)
{
    (void)state;
    try_nets(2, 5, "shuffle", 2, NULL);
}

static void across_crashes(void **state)
{
    (void)state;
    static struct crashes crashes;
    try_nets(4, 4, "shuffle", 3, &crashes);
    print_message("%zu interruptions, %zu of them in a write; %zu runs resumed in mid-input\n",
                  crashes.interruptions, crashes.in_write, crashes.resumed);
    assert_true(seeds < 20 || crashes.resumed > 0);
}

int main(int argc, char **argv)
{
    const char *wanted = getenv("WEIR_TEST_SEEDS");
    if (wanted)
        seeds = strtoull(wanted, NULL, 10);
    if (argc > 2) {
        first_seed = strtoull(argv[1], NULL, 10);
        seeds = strtoull(argv[2], NULL, 10);
        fixed_depth = argc > 3 ? atoi(argv[3]) : 0;
    }
    if (argc > 4)
        cmocka_set_test_filter(argv[4]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_several_workers), cmocka_unit_test(on_several_ranks),
        cmocka_unit_test(while_tasks_move), cmocka_unit_test(across_crashes)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
