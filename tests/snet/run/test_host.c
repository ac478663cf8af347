/* A net inside a host program. */
#include "tests/support/test.h"
#include "tests/support/workout.h"

#include <dirent.h>
#include <stdatomic.h>
#include <unistd.h>

static int square(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0) * weir_tag(call, 0));
}

static weir_run *start(weir_net *net, const char *conductor)
{
    weir_options options = WEIR_OPTIONS_INIT;
    options.conductor = conductor;
    weir_run *run;
    assert_int_equal(weir_start(net, &options, &run, NULL), WEIR_OK);
    return run;
}

static weir_net *squarer(void)
{
    return weir_replicate(weir_box("square", "(<n>) -> (<n>)", square));
}

static int push(weir_run *run, int64_t n)
{
    weir_record *record = weir_record_new();
    weir_record_set(record, "<n>", n);
    return weir_push(run, record);
}

static int64_t pull(weir_run *run)
{
    weir_record *record;
    assert_int_equal(weir_pull(run, &record), WEIR_OK);
    int64_t n = weir_record_tag(record, "<n>", -1);
    weir_record_free(record);
    return n;
}

static int count_entries(const char *path)
{
    DIR *folder = opendir(path);
    int count = 0;
    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count;
}

/* Each record must come out before the next goes in, so none can wait for a batch to fill. */
static void two_runs_at_once_answer_record_by_record_and_leave_nothing(void **state)
{
    (void)state;
    int descriptors = count_entries("/proc/self/fd");
    weir_run *runs[] = {start(squarer(), "shared"), start(squarer(), "dedicated")};
    for (int64_t n = 0; n < 100; n++) {
        assert_int_equal(push(runs[0], n), WEIR_OK);
        assert_int_equal(push(runs[1], pull(runs[0])), WEIR_OK);
        assert_int_equal(pull(runs[1]), n * n * n * n);
    }
    for (int i = 0; i < 2; i++) {
        weir_record *record;
        assert_int_equal(weir_wait(runs[i], NULL), WEIR_OK);
        assert_int_equal(weir_pull(runs[i], &record), WEIR_END);
        assert_int_equal(push(runs[i], 1), WEIR_USAGE);
        weir_free(runs[i]);
    }
    assert_int_equal(count_entries("/proc/self/fd"), descriptors);
}

static void a_host_that_never_pulls_is_told_of_the_deadlock(void **state)
{
    (void)state;
    weir_run *run = start(weir_box("square", "(<n>) -> (<n>)", square), NULL);
    int64_t pushed = 0;
    while (push(run, pushed) == WEIR_OK)
        assert_true(++pushed < 100000); /* so the streams are bounded */
    weir_error error;
    assert_int_equal(weir_wait(run, &error), WEIR_FAILED);
    assert_contains(error.message, "deadlock: the host waits in weir_push");
    assert_contains(error.message, "square waits for room in the input of output");
    weir_free(run);
}

static int read_for_ever(weir_call *call)
{
    char byte;
    size_t got;
    int status = weir_emit(call, 0, 5);
    return status ? status : weir_read(call, *(int *)weir_context(call), "pipe", &byte, 1, &got);
}

static void a_cancel_wakes_a_source_that_waits_for_input(void **state)
{
    (void)state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    weir_run *run = start(weir_box_with(.name = "read", .signature = "-> (<n>)",
                                        .call = read_for_ever, .context = ends),
                          NULL);
    assert_int_equal(push(run, 1), WEIR_USAGE);
    assert_int_equal(pull(run), 5);
    weir_cancel(run);
    weir_record *record;
    assert_int_equal(weir_pull(run, &record), WEIR_CANCELLED);
    assert_int_equal(weir_wait(run, NULL), WEIR_CANCELLED);
    weir_free(run);
    close(ends[0]);
    close(ends[1]);
}

static int linger(weir_call *call)
{
    atomic_int *stage = weir_context(call);
    *stage = 1;
    usleep(100000);
    *stage = 2;
    return WEIR_OK;
}

static void waiting_outlasts_a_box_that_is_in_its_call(void **state)
{
    (void)state;
    atomic_int stage = 0;
    weir_run *run = start(
        weir_box_with(.name = "linger", .signature = "(<n>) ->", .call = linger, .context = &stage),
        NULL);
    assert_int_equal(push(run, 1), WEIR_OK);
    while (!stage)
        usleep(100);
    weir_cancel(run);
    weir_wait(run, NULL);
    assert_int_equal(stage, 2);
    weir_free(run);
}

static void freeing_stops_a_loop_that_never_ends(void **state)
{
    (void)state;
    weir_net *spin = weir_feedback(weir_filter("[{<n>} -> {<n>}]"), "{<n>} if <n < 0>");
    weir_run *run = start(spin, NULL);
    assert_int_equal(push(run, 4), WEIR_OK);
    assert_int_equal(push(run, -4), WEIR_OK);
    assert_int_equal(pull(run), 4);
    weir_free(run);
}

static void bad_nets_and_options_are_refused_at_the_start(void **state)
{
    (void)state;
    weir_run *run;
    weir_error error;
    assert_int_not_equal(weir_start(weir_box("b", "(<n> -> x", square), NULL, &run, &error),
                         WEIR_OK);
    assert_null(run);
    weir_options options = WEIR_OPTIONS_INIT;
    options.remap = "sometimes";
    assert_int_equal(weir_start(squarer(), &options, &run, &error), WEIR_USAGE);
    assert_contains(error.message, "\"sometimes\" is not one of on|off|shuffle");
}

static void every_mode_of_the_node_gives_the_same_output(void **state)
{
    (void)state;
    static struct workout workout = {.seed = 9, .inputs = 300, .largest = 1 << 20, .dawdle = 1e-4};
    for (int mode = 0; mode < 8; mode++) {
        struct trial trial = workout_trial(&workout);
        trial.options.workers = 3;
        trial.options.conductor = mode & 1 ? "dedicated" : "shared";
        trial.without_io_uring = mode & 2;
        trial.without_membarrier = mode & 4;
        struct outcome outcome = run_trial(&trial);
        assert_succeeded(outcome);
        assert_workout_right(&workout);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_runs_at_once_answer_record_by_record_and_leave_nothing),
        cmocka_unit_test(a_host_that_never_pulls_is_told_of_the_deadlock),
        cmocka_unit_test(a_cancel_wakes_a_source_that_waits_for_input),
        cmocka_unit_test(waiting_outlasts_a_box_that_is_in_its_call),
        cmocka_unit_test(freeing_stops_a_loop_that_never_ends),
        cmocka_unit_test(bad_nets_and_options_are_refused_at_the_start),
        cmocka_unit_test(every_mode_of_the_node_gives_the_same_output)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
