/* Fails each allocation of a run in turn. The run must give the right output or say that memory ran
 * out; AddressSanitizer, which CI runs this under, finds what is leaked or misused on the way. */
#include "tests/support/crashes.h"
#include "tests/support/test.h"
#include "tests/support/workout.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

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

/* ---- Checkpoints. The job has every kind of entry, a host that pulls, and a file for its prints.
 */

enum { RECORDS = 4, KEYS = 2, PAGE_BYTES = 300 };

static struct job {
    char output[64];
    _Atomic(weir_run *) run;
    int64_t stop_at; /* the record after which the source waits to be suspended */
    uint64_t pulled;
    int64_t results[RECORDS + KEYS];
} job;

static int count(weir_call *call)
{
    static const char zeros[PAGE_BYTES];
    int status = WEIR_OK;
    for (int64_t *n = weir_state(call); status == WEIR_OK && *n < RECORDS; ++*n) {
        if ((status = weir_mark(call)) || (status = weir_printf(call, "%d", (int)*n)) ||
            (status = weir_emit(call, 0, weir_field_new(zeros, sizeof zeros), *n % KEYS, *n)) ||
            (status = weir_emit(call, 1, *n)))
            break;
        while (status == WEIR_OK && *n == job.stop_at && !job.run)
            status = weir_sleep(call, 1e-4);
        if (*n == job.stop_at && status == WEIR_OK)
            status = weir_control(job.run, "suspend", NULL, NULL) || weir_sleep(call, 1000);
    }
    return status;
}

/* A record goes round for as long as the job is to be suspended. */
static int circle(weir_call *call)
{
    return job.stop_at < RECORDS ? weir_sleep(call, 1e-4) || weir_emit(call, 0, weir_get(call, 0))
                                 : weir_emit(call, 1, weir_size(weir_get(call, 0)));
}

static int add_up(weir_call *call)
{
    *(int64_t *)weir_state(call) += weir_tag(call, 0);
    return WEIR_OK;
}

static int give_sum(weir_call *call)
{
    return weir_emit(call, 0, *(int64_t *)weir_state(call));
}

static weir_net *build_job(void *context)
{
    (void)context;
    return weir_connect(
        "count .. ([| {<v>}, {<never>} |] .. [{<v>} -> {<sum = v>}] | "
        "(circle \\ {page} .. [{<size>, <n>} -> {<x = size + n>}] .. add) ! <key>)",
        weir_box_with(.name = "count", .signature = "-> (page, <key>, <n>) | (<v>)", .call = count,
                      .state_size = sizeof(int64_t), .flags = WEIR_RESUMABLE),
        weir_box("circle", "(page) -> (page) | (<size>)", circle),
        weir_box_with(.name = "add", .signature = "(<x>) -> (<sum>)", .call = add_up,
                      .finish = give_sum, .state_size = sizeof(int64_t)));
}

static void job_started(void *context, weir_run *run)
{
    uint64_t pushed;
    (void)context;
    weir_checkpoint_covers(run, &pushed, &job.pulled);
    job.run = run;
}

static void note_result(void *context, weir_record *record)
{
    (void)context;
    job.results[job.pulled++ % COUNT(job.results)] = weir_record_tag(record, "<sum>", -1);
    weir_record_free(record);
}

/* Otherwise the source would wait on for a suspension that was called off. */
static void cancel_job(const char *warning, void *context)
{
    (void)context;
    if (strstr(warning, "checkpoint"))
        weir_cancel(job.run);
}

static int run_job(const char *folder, int64_t stop_at, weir_error *error)
{
    weir_options options = WEIR_OPTIONS_INIT;
    options.workers = 1;
    options.checkpoint = folder;
    options.checkpoint_every = -1;
    options.output = job.output;
    options.warn = cancel_job;
    job.run = NULL;
    job.stop_at = stop_at;
    weir_run *run;
    int status = weir_start(build_job(NULL), &options, &run, error);
    if (status != WEIR_OK)
        return status;
    job_started(NULL, run);
    for (weir_record *record; weir_pull(run, &record) == WEIR_OK;)
        note_result(NULL, record);
    status = weir_wait(run, error);
    weir_free(run);
    return status;
}

static void assert_job_right(void)
{
    char text[16] = "";
    FILE *file = fopen(job.output, "r");
    assert_non_null(file);
    assert_non_null(fgets(text, sizeof text, file));
    fclose(file);
    assert_string_equal(text, "0123");
    /* The cell keeps the first <v>. Each key has two pages, and their numbers. */
    assert_int_equal(job.pulled, RECORDS - 1 + KEYS);
    for (int n = 1; n < RECORDS; n++)
        assert_int_equal(job.results[n - 1], n);
    const int64_t *sums = job.results + RECORDS - 1;
    assert_int_equal(sums[0] + sums[1], RECORDS * PAGE_BYTES + 6);
    assert_int_equal(llabs(sums[0] - sums[1]), 2);
}

/* The failure is in a run that resumes and is suspended again. The next must finish the job. */
static void while_resuming_and_taking_a_checkpoint(void **state)
{
    (void)state;
    long number = 1;
    for (int unreached = 0; unreached < 3; number++) {
        char *folder = make_folder();
        snprintf(job.output, sizeof job.output, "%s/output", folder);
        weir_error error;
        alarm(60);
        assert_int_equal(run_job(folder, 1, &error), WEIR_SUSPENDED);
        countdown = number;
        int status = run_job(folder, 2, &error);
        bool reached = atomic_exchange(&countdown, 0) == 0;
        unreached = reached ? 0 : unreached + 1;
        if (status != WEIR_SUSPENDED &&
            (!reached || (status != WEIR_CANCELLED && !strstr(error.message, "memory")) ||
             strstr(error.message, "remove that file")))
            fail_msg("allocation %ld: status %d: %s", number, status, error.message);
        if (run_job(folder, RECORDS, &error) != WEIR_OK)
            fail_msg("after allocation %ld: %s", number, error.message);
        alarm(0);
        assert_job_right();
        remove_folder(folder);
    }
    print_message("%ld allocations\n", number);
    assert_true(number > 200);
}

/* ---- Each rank counts three names, gathers the counts twice through a farm, and writes a file. */

static atomic_int answers;

static int send_names(weir_call *call)
{
    if (weir_rank(call) == 0)
        countdown = armed_with;
    int status = WEIR_OK;
    for (int i = 0; i < 8 && status == WEIR_OK; i++)
        status =
            i < 6 ? weir_emit(call, 0, weir_field_new(&"abc"[i % 3], 1)) : weir_emit(call, 1, i);
    return status;
}

static int count_name(weir_call *call)
{
    int *count = weir_state(call);
    *count += weir_variant(call) == 0;
    return weir_variant(call) == 0 ? WEIR_OK : weir_emit(call, 0, *count);
}

static int pass_answer(weir_call *call)
{
    return weir_emit(call, 0);
}

static int add_answer(weir_call *call)
{
    answers += weir_variant(call) == 0 ? (int)weir_tag(call, 0) : 100;
    return WEIR_OK;
}

static int create_file(weir_call *call)
{
    int fd, status = weir_create(call, weir_rank(call) ? "allocation.1" : "allocation.0", &fd);
    return status == WEIR_OK ? close(fd) : status;
}

static weir_net *build_on_each_rank(void *context)
{
    (void)context;
    return weir_connect("(send .. count !! name broadcast {<ask>} .. pass ! * .. add) @ *",
                        weir_box("send", "-> (name) | (<ask>)", send_names),
                        weir_box_with(.name = "count", .signature = "() | (<ask>) -> (<count>)",
                                      .call = count_name, .state_size = sizeof(int)),
                        weir_box("pass", "() -> ()", pass_answer),
                        weir_box_with(.name = "add", .signature = "(<count>) | () ->",
                                      .call = add_answer, .finish = create_file));
}

static void with_broadcasts_farms_and_files(void **state)
{
    (void)state;
    int unreached = 0;
    for (armed_with = 1; unreached < 3; armed_with += 1 + armed_with / 150) {
        answers = 0;
        alarm(60);
        struct outcome outcome = run_trial(&(struct trial){
            build_on_each_rank, .ranks = 2, .may_disagree = true, .options.remap = "shuffle"});
        alarm(0);
        unreached = atomic_exchange(&countdown, 0) == 0 ? 0 : unreached + 1;
        int files = (unlink("allocation.0") == 0) + (unlink("allocation.1") == 0);
        if (outcome.status == WEIR_OK)
            assert_int_equal(answers, 2 * 2 * (100 + 6));
        else
            assert_true(!unreached && files == 0);
        assert_true(!unreached || files == 2);
    }
    assert_true(armed_with > 100);
}

/* ---- Windows over two sources, and then timers under a split on a field. */

enum { READINGS = 12, WINDOW_LENGTH = 4, WINDOW_SLIDE = 2 };

static int send_readings(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < READINGS && status == WEIR_OK; n++)
        status = weir_emit(call, 0, weir_field_new(&"abc"[n % 3], 1), n % (READINGS / 2),
                           n / (READINGS / 2));
    return status;
}

static int count_reading(weir_call *call, const weir_window *window)
{
    (void)call;
    ++*(int64_t *)window->state;
    return WEIR_OK;
}

static int give_count(weir_call *call, const weir_window *window)
{
    return weir_emit(call, 0, weir_key_field(call), *(int64_t *)window->state);
}

static int add_and_wait(weir_call *call)
{
    return add_up(call) || weir_set_timer(call, 0);
}

static int give_sum_and_end(weir_call *call)
{
    weir_end(call);
    return give_sum(call);
}

static int sum_windows(int64_t *sum, weir_error *error)
{
    weir_net *net = weir_connect(
        "send .. windows .. ([{name} -> {}] .. add) !! name",
        weir_box("send", "-> (name, <time>, <source>)", send_readings),
        weir_windows(.name = "windows", .signature = "() -> (name, <count>)", .key = "name",
                     .time = "<time>", .length = WINDOW_LENGTH, .slide = WINDOW_SLIDE,
                     .source = "<source>", .sources = 2, .ordered = 1,
                     .state_size = sizeof(int64_t), .add = count_reading, .close = give_count),
        weir_box_with(.name = "add", .signature = "(<count>) -> (<sum>)", .call = add_and_wait,
                      .timer = give_sum_and_end, .finish = give_sum,
                      .state_size = sizeof(int64_t)));
    weir_options options = WEIR_OPTIONS_INIT;
    options.workers = 1;
    weir_run *run;
    int status = weir_start(net, &options, &run, error);
    if (status != WEIR_OK)
        return status;
    weir_close(run);
    for (weir_record *record; weir_pull(run, &record) == WEIR_OK; weir_record_free(record))
        *sum += weir_record_tag(record, "<sum>", 0);
    status = weir_wait(run, error);
    weir_free(run);
    return status;
}

static void with_keys_timers_and_windows(void **state)
{
    (void)state;
    long number = 0;
    for (bool reached = true; reached;) {
        int64_t sum = 0;
        weir_error error;
        countdown = ++number;
        int status = sum_windows(&sum, &error);
        reached = atomic_exchange(&countdown, 0) == 0;
        if (status == WEIR_OK)
            assert_int_equal(sum, READINGS * WINDOW_LENGTH / WINDOW_SLIDE);
        else if (!reached || !strstr(error.message, "memory"))
            fail_msg("allocation %ld: status %d: %s", number, status, error.message);
    }
    assert_true(number > 200);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {cmocka_unit_test(from_building_to_freeing),
                                       cmocka_unit_test(with_keys_timers_and_windows),
                                       cmocka_unit_test(while_tasks_move_between_ranks),
                                       cmocka_unit_test(with_broadcasts_farms_and_files),
                                       cmocka_unit_test(while_resuming_and_taking_a_checkpoint)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
