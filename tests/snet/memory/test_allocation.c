/* Fails each allocation of a run in turn. The run must give the right output or say that memory ran
 * out; AddressSanitizer, which CI runs this under, finds what is leaked or misused on the way. */
#include "tests/support/test.h"
#include "tests/support/workout.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>

static atomic_long countdown; /* the allocation that takes it from 1 to 0 fails */

static bool refused(void)
{
    long left = countdown;
    while (left > 0 && !atomic_compare_exchange_weak(&countdown, &left, left - 1))
        ;
    if (left == 1)
        errno = ENOMEM;
    return left == 1;
}

/* NOLINTBEGIN(bugprone-reserved-identifier, bugprone-macro-parentheses): the linker's names */
#define WRAP(type, name, parameters, arguments, failure)                                           \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return refused() ? failure : __real_##name arguments;                                      \
    }

WRAP(void *, malloc, (size_t size), (size), NULL)
WRAP(void *, calloc, (size_t count, size_t size), (count, size), NULL)
WRAP(void *, realloc, (void *old, size_t size), (old, size), NULL)
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size), NULL)
WRAP(char *, strdup, (const char *text), (text), NULL)
WRAP(void *, mmap, (void *at, size_t size, int protection, int flags, int fd, off_t offset),
     (at, size, protection, flags, fd, offset), MAP_FAILED)
/* NOLINTEND(bugprone-reserved-identifier, bugprone-macro-parentheses) */

static struct workout workout = {.seed = 5, .inputs = 6, .largest = 20000};

/* Returns whether the failing allocation was reached. */
static bool judge(int status, const weir_error *error, long number)
{
    bool reached = atomic_exchange(&countdown, 0) == 0;
    if (status == WEIR_OK)
        assert_workout_right(&workout);
    else if (!reached || !(strstr(error->message, "memory") || strstr(error->message, "deserted") ||
                           strstr(error->message, "lost touch")))
        fail_msg("allocation %ld: status %d: %s", number, status, error->message);
    return reached;
}

static int run_as_a_host_would(weir_error *error)
{
    struct trial trial = workout_trial(&workout);
    weir_options options = WEIR_OPTIONS_INIT;
    options.workers = 2;
    weir_run *run;
    int status = weir_start(trial.build(&workout), &options, &run, error);
    if (status != WEIR_OK)
        return status;
    for (size_t i = 0; i < workout.inputs; i++)
        weir_push(run, trial.input(&workout, i));
    weir_close(run);
    for (weir_record *record; weir_pull(run, &record) == WEIR_OK;)
        trial.output(&workout, record);
    status = weir_wait(run, error);
    weir_free(run);
    return status;
}

static void from_building_to_freeing(void **state)
{
    (void)state;
    long number = 0;
    weir_error error;
    do
        countdown = ++number;
    while (judge(run_as_a_host_would(&error), &error, number));
    assert_true(number > 200);
}

static long armed_with;
static weir_record *(*plain_input)(void *, size_t);

static weir_record *arm_after_the_input(void *context, size_t index)
{
    weir_record *record = plain_input(context, index);
    if (!record)
        countdown = armed_with;
    return record;
}

/* The number of allocations varies from run to run, so this goes on until several in a row end
 * before the failing one. */
static void while_tasks_move_between_ranks(void **state)
{
    (void)state;
    workout.dawdle = 2e-3;
    int unreached = 0, runs_with_moves = 0;
    for (armed_with = 1; unreached < 3 && armed_with < 600; armed_with++) {
        workout.ballast = workout.ballast ? 0 : 300000; /* every other run moves states in pieces */
        struct trial trial = workout_trial(&workout);
        plain_input = trial.input;
        trial.input = arm_after_the_input;
        trial.ranks = 2;
        trial.options.remap = "shuffle";
        trial.options.placement = "round-robin";
        trial.may_disagree = true;
        struct outcome outcome = run_trial(&trial);
        unreached = judge(outcome.status, &outcome.error, armed_with) ? 0 : unreached + 1;
        runs_with_moves += outcome.plans > 0;
    }
    assert_true(armed_with > 100);
    assert_true(runs_with_moves > armed_with / 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(from_building_to_freeing),
                                       cmocka_unit_test(while_tasks_move_between_ranks)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
