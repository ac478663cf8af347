/* What boxes and hosts see of checkpoints. These run on real threads and on the simulator. */
#include "snet/run/run.h"
#include "tests/support/crashes.h"
#include "tests/support/test.h"
#include "tests/support/workout.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { COUNT_TO = 300, KEYS = 40, LAPS = 400, LANES_OF_A_WORKER = 4 };

/* The boxes ask for the suspension themselves, and wait until it is under way. */
static struct job {
    char *folder, output[64];
    weir_net *(*build)(void);
    _Atomic(weir_run *) run;
    int64_t suspend_at;
    atomic_int calls, first, committed, loaded, created, finished;
    int pipe[2];
} job;

static int set_up(void **state)
{
    (void)state;
    job = (struct job){.folder = make_folder()};
    snprintf(job.output, sizeof job.output, "%s/output", job.folder);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    remove_folder(job.folder);
    return 0;
}

static weir_net *build(void *context)
{
    (void)context;
    return job.build();
}

static void started(void *context, weir_run *run)
{
    (void)context;
    job.run = run;
}

static struct outcome run_job(weir_net *(*net)(void), int ranks, int64_t suspend_at)
{
    job.build = net;
    job.run = NULL;
    job.suspend_at = suspend_at;
    job.calls = 0;
    job.first = -1;
    return run_trial(&(struct trial){.build = build,
                                     .started = started,
                                     .ranks = ranks,
                                     .seed = (uint64_t)(ranks + suspend_at + 1),
                                     .options = {.checkpoint = job.folder,
                                                 .checkpoint_every = -1,
                                                 .placement = "round-robin",
                                                 .output = job.output}});
}

static int suspend_if_at(weir_call *call, int64_t place)
{
    if (place != job.suspend_at)
        return WEIR_OK;
    int status = WEIR_OK;
    while (status == WEIR_OK && !job.run)
        status = weir_sleep(call, 1e-3);
    return status != WEIR_OK ? status : weir_control(job.run, "suspend", NULL, NULL);
}

/* Past that place a run that is to be suspended takes its time, however slow the machine. */
static int step(weir_call *call, int64_t place)
{
    int none = -1;
    atomic_compare_exchange_strong(&job.first, &none, (int)place);
    job.calls++;
    return job.suspend_at >= 0 && place > job.suspend_at ? weir_sleep(call, 0.1)
                                                         : suspend_if_at(call, place);
}

static void assert_output(const char *expected)
{
    static char text[1 << 16];
    FILE *file = fopen(job.output, "r");
    assert_non_null(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    assert_string_equal(text, expected);
}

static void suspend_and_resume(weir_net *(*net)(void), int64_t place)
{
    assert_int_equal(run_job(net, 2, place).status, WEIR_SUSPENDED);
    assert_int_not_equal(access(job.output, F_OK), 0);
    struct outcome outcome = run_job(net, 3, -1);
    assert_succeeded(outcome);
}

/* ---- Sources */

static int print_tag(weir_call *call)
{
    return weir_printf(call, "%lld ", (long long)weir_tag(call, 0));
}

static const char *all_numbers(void)
{
    static char text[8 * COUNT_TO];
    for (int n = 0, length = 0; n < COUNT_TO; n++)
        length += sprintf(text + length, "%d ", n);
    return text;
}

/* Marks every tenth record, if it has state. Without an output list it prints instead. */
static int count(weir_call *call)
{
    int64_t unmarked = 0, *n = weir_state(call) ? weir_state(call) : &unmarked;
    int status = WEIR_OK;
    for (; status == WEIR_OK && *n < COUNT_TO; ++*n) {
        status = n != &unmarked && *n % 10 == 0 ? weir_mark(call) : WEIR_OK;
        if (status == WEIR_OK)
            status = weir_context(call) ? weir_printf(call, "%lld ", (long long)*n)
                                        : weir_emit(call, 0, *n);
        if (status == WEIR_OK)
            status = step(call, *n);
    }
    return status;
}

static weir_net *counter(size_t state_size, void *prints)
{
    return weir_serial(weir_box_with(.name = "count", .signature = "-> (<n>)", .call = count,
                                     .context = prints, .state_size = state_size,
                                     .flags = WEIR_RESUMABLE),
                       weir_box("print", "(<n>) ->", print_tag));
}

static weir_net *unmarked(void)
{
    return counter(0, NULL);
}

static weir_net *marked(void)
{
    return counter(sizeof(int64_t), NULL);
}

static weir_net *printing(void)
{
    return counter(sizeof(int64_t), &job);
}

static void a_source_without_marks_starts_again(void **state)
{
    (void)state;
    suspend_and_resume(unmarked, 125);
    assert_int_equal(job.first, 0);
    assert_output(all_numbers());
}

static void a_source_goes_on_from_its_mark(void **state)
{
    (void)state;
    suspend_and_resume(marked, 125);
    assert_in_range(job.first, 120, COUNT_TO);
    assert_output(all_numbers());
}

static void what_a_source_prints_is_not_repeated(void **state)
{
    (void)state;
    suspend_and_resume(printing, 125);
    assert_output(all_numbers());
}

static int emit_few(weir_call *call)
{
    return weir_emit(call, 0, 0);
}

static weir_net *shorter(void)
{
    return weir_serial(weir_box_with(.name = "count", .signature = "-> (<n>)", .call = emit_few,
                                     .flags = WEIR_RESUMABLE),
                       weir_box("print", "(<n>) ->", print_tag));
}

static void a_source_that_now_ends_early_fails(void **state)
{
    (void)state;
    assert_int_equal(run_job(unmarked, 1, 50).status, WEIR_SUSPENDED);
    struct outcome outcome = run_job(shorter, 1, -1);
    assert_int_equal(outcome.status, WEIR_FAILED);
    assert_contains(outcome.error.message, "before the place of the checkpoint");
}

static int wait_for_pipe(weir_call *call)
{
    char byte;
    size_t got;
    int status = weir_emit(call, 0, 7);
    if (status == WEIR_OK)
        status = step(call, 0);
    if (status == WEIR_OK && is_simulated()) /* where a read takes no time */
        return weir_sleep(call, job.suspend_at < 0 ? 0 : 1e6);
    return status != WEIR_OK ? status : weir_read(call, job.pipe[0], "pipe", &byte, 1, &got);
}

static weir_net *waiting(void)
{
    return weir_serial(weir_box_with(.name = "wait", .signature = "-> (<n>)", .call = wait_for_pipe,
                                     .flags = WEIR_RESUMABLE),
                       weir_box("print", "(<n>) ->", print_tag));
}

static void a_source_that_waits_for_input_does_not_hold_it_up(void **state)
{
    (void)state;
    assert_int_equal(pipe(job.pipe), 0);
    assert_int_equal(run_job(waiting, 2, 0).status, WEIR_SUSPENDED);
    close(job.pipe[1]);
    assert_int_equal(run_job(waiting, 1, -1).status, WEIR_OK);
    close(job.pipe[0]);
    assert_output("7 ");
}

/* ---- Loops, and the end of the input */

static int emit_keys(weir_call *call)
{
    int status = WEIR_OK;
    for (int key = 0; status == WEIR_OK && key < KEYS; key++)
        status = weir_emit(call, 0, key * 1000003);
    return status;
}

static int keep_key(weir_call *call)
{
    *(int64_t *)weir_state(call) += weir_tag(call, 0) % 1000;
    return WEIR_OK;
}

static int start_laps(weir_call *call)
{
    return weir_emit(call, 0, 0, *(int64_t *)weir_state(call));
}

static int lap(weir_call *call)
{
    int64_t laps = weir_tag(call, 0), sum = weir_tag(call, 1) + ++*(int64_t *)weir_state(call);
    int status = step(call, laps);
    return status != WEIR_OK ? status
           : laps + 1 < LAPS ? weir_emit(call, 0, laps + 1, sum)
                             : weir_emit(call, 1, sum);
}

/* A `finish` hook starts a loop that never rests by itself. */
static weir_net *looping(void)
{
    return weir_serial(
        weir_box_with(.name = "keys", .signature = "-> (<key>)", .call = emit_keys,
                      .flags = WEIR_RESUMABLE),
        weir_box_with(.name = "keep", .signature = "(<key>) -> (<lap>, <sum>)", .call = keep_key,
                      .finish = start_laps, .state_size = sizeof(int64_t)),
        weir_feedback(weir_box_with(.name = "lap", .call = lap, .state_size = sizeof(int64_t),
                                    .signature = "(<lap>, <sum>) -> (<lap>, <sum>) | (<n>)"),
                      "{<lap>, <sum>}"),
        weir_box("print", "(<n>) ->", print_tag));
}

static void a_loop_that_a_finish_hook_started_goes_on(void **state)
{
    (void)state;
    suspend_and_resume(looping, 150);
    assert_in_range(job.first, 151, LAPS - 1);
    assert_int_equal(job.calls, LAPS - job.first);
    char expected[32];
    sprintf(expected, "%d ", 3 * KEYS * (KEYS - 1) / 2 + LAPS * (LAPS + 1) / 2);
    assert_output(expected);
}

static int open_scratch(weir_call *call)
{
    (void)call;
    job.created++;
    return WEIR_OK;
}

static int finish_scratch(weir_call *call)
{
    (void)call;
    job.finished++;
    return WEIR_OK;
}

static int pass_on(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

static weir_net *scratch_farm(void)
{
    return weir_serial(
        weir_box_with(.name = "count", .signature = "-> (<n>)", .call = count,
                      .flags = WEIR_RESUMABLE),
        weir_replicate(weir_box_with(.name = "pass", .signature = "(<n>) -> (<n>)", .call = pass_on,
                                     .create = open_scratch, .finish = finish_scratch,
                                     .state_size = 8, .flags = WEIR_SCRATCH)),
        weir_box("print", "(<n>) ->", print_tag));
}

static void scratch_from_several_lanes_of_a_farm_is_made_and_finished_again(void **state)
{
    (void)state;
    assert_int_equal(run_job(scratch_farm, 3, 125).status, WEIR_SUSPENDED);
    assert_true(job.created > 1 && job.finished == 0);
    job.created = 0;
    struct outcome outcome = run_job(scratch_farm, 1, -1);
    assert_succeeded(outcome);
    assert_in_range(job.created, 1, LANES_OF_A_WORKER);
    assert_int_equal(job.finished, job.created);
    assert_output(all_numbers());
}

/* ---- Sinks that commit */

struct ledger {
    int64_t seen, saved;
};

static int enter(weir_call *call)
{
    struct ledger *ledger = weir_state(call);
    return weir_tag(call, 0) == ledger->seen++ ? WEIR_OK : weir_fail(call, "out of order");
}

static int save_ledger(weir_call *call)
{
    struct ledger *ledger = weir_state(call);
    ledger->saved = ledger->seen;
    return weir_save(call, ledger, sizeof *ledger);
}

static int load_ledger(weir_call *call)
{
    job.loaded++;
    return weir_load(call, weir_state(call), sizeof(struct ledger));
}

static int commit_ledger(weir_call *call)
{
    char path[64];
    snprintf(path, sizeof path, "%s/weir-checkpoint", job.folder);
    job.committed = (int)((struct ledger *)weir_state(call))->saved;
    return access(path, F_OK) == 0 ? WEIR_OK : weir_fail(call, "there is no checkpoint yet");
}

static weir_net *committing(void)
{
    return weir_serial(
        weir_box_with(.name = "count", .signature = "-> (<n>)", .call = count,
                      .flags = WEIR_RESUMABLE),
        weir_pin(weir_box_with(.name = "ledger", .signature = "(<n>) ->", .call = enter,
                               .state_size = sizeof(struct ledger), .save = save_ledger,
                               .load = load_ledger, .commit = commit_ledger),
                 1));
}

static void a_sink_commits_after_the_checkpoint_and_after_resuming(void **state)
{
    (void)state;
    assert_int_equal(run_job(committing, 2, 99).status, WEIR_SUSPENDED);
    int committed = job.committed;
    assert_in_range(committed, 100, COUNT_TO);
    job.committed = 0;
    struct outcome outcome = run_job(committing, 1, -1);
    assert_succeeded(outcome);
    assert_int_equal(job.loaded, 1);
    assert_int_equal(job.committed, committed);
}

/* ---- Nets that cannot be saved */

static int nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static weir_net *plain_source(void)
{
    return weir_box("sensor", "-> (<n>)", nothing);
}

static weir_net *unsaved_state(void)
{
    return weir_name(weir_split(weir_box_with(.name = "table", .signature = "(<n>) -> (<n>)",
                                              .call = nothing, .create = nothing),
                                "<n>"),
                     "lane");
}

static weir_net *hooks_without_state(void)
{
    return weir_box_with(.name = "log", .signature = "(<n>) ->", .call = nothing, .save = nothing,
                         .load = nothing);
}

static void a_net_that_cannot_be_saved_is_refused(void **state)
{
    (void)state;
    struct outcome outcome = run_job(plain_source, 2, -1);
    assert_int_equal(outcome.status, WEIR_USAGE);
    assert_contains(outcome.error.message,
                    "\"sensor\" is a source without the flag WEIR_RESUMABLE");
    outcome = run_job(unsaved_state, 1, -1);
    assert_int_equal(outcome.status, WEIR_USAGE);
    assert_contains(outcome.error.message, "\"lane/table\" has state");
    outcome = run_job(hooks_without_state, 1, -1);
    assert_int_equal(outcome.status, WEIR_USAGE);
    assert_contains(outcome.error.message, "\"log\" has `save` and `load`, but no instance");
}

/* ---- Every kind of task and state, with a host */

static void the_workout_survives_crashes(void **state)
{
    (void)state;
    static struct workout workout;
    struct crashes crashes = {0};
    for (uint64_t seed = 1; seed <= 12; seed++) {
        workout = (struct workout){.seed = seed, .inputs = 60, .largest = 3000, .dawdle = 2e-3};
        workout.ballast = seed % 3 ? 0 : 700000;
        struct trial trial = workout_trial(&workout);
        trial.ranks = 4;
        trial.options.remap = seed % 2 ? "shuffle" : "on";
        struct outcome outcome = run_with_crashes(&trial, workout.inputs, &crashes);
        assert_succeeded(outcome);
        assert_workout_right(&workout);
        outcome_free(&outcome);
    }
    print_message("%zu interruptions, %zu resumed\n", crashes.interruptions, crashes.resumed);
    assert_true(crashes.resumed > 0);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
#define JOB_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        JOB_TEST(a_source_without_marks_starts_again),
        JOB_TEST(a_source_goes_on_from_its_mark),
        JOB_TEST(what_a_source_prints_is_not_repeated),
        JOB_TEST(a_source_that_now_ends_early_fails),
        JOB_TEST(a_source_that_waits_for_input_does_not_hold_it_up),
        JOB_TEST(a_loop_that_a_finish_hook_started_goes_on),
        JOB_TEST(scratch_from_several_lanes_of_a_farm_is_made_and_finished_again),
        JOB_TEST(a_sink_commits_after_the_checkpoint_and_after_resuming),
        JOB_TEST(a_net_that_cannot_be_saved_is_refused),
        cmocka_unit_test(the_workout_survives_crashes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
