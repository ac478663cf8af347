/* Checkpoints that meet other things at awkward times: the end of the input, a full loop, a
 * failure. */
#include "base/clock.h"
#include "base/random.h"
#include "snet/run/run.h"
#include "tests/support/crashes.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static struct job {
    char *folder, output[64], other[64];
    weir_net *(*build)(void);
    weir_run *run;
    const char *command; /* that a box has yet to give */
    int64_t since, took;
    uint64_t count, checkpoints, waves;
} job;

static int set_up(void **state)
{
    (void)state;
    job = (struct job){.folder = make_folder()};
    snprintf(job.output, sizeof job.output, "%s/output", job.folder);
    snprintf(job.other, sizeof job.other, "%s/other", job.folder);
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
    job.since = sim_now();
}

static void ended(void *context)
{
    (void)context;
    job.took = sim_now() - job.since;
    job.checkpoints = job.run->checkpoints.log.count;
    job.waves = job.run->checkpoints.lead.wave_number;
}

static struct trial trial_of(weir_net *(*net)(void), int ranks, const char *command)
{
    job.build = net;
    job.command = command;
    job.run = NULL;
    job.count = 0;
    return (struct trial){
        .build = build,
        .started = started,
        .ended = ended,
        .ranks = ranks,
        .seed = 1,
        .options = {.checkpoint = job.folder, .checkpoint_every = -1, .output = job.output}};
}

static struct outcome run_job(weir_net *(*net)(void), int ranks, const char *command)
{
    struct trial trial = trial_of(net, ranks, command);
    return run_trial(&trial);
}

static int give_command(weir_call *call)
{
    const char *command = job.command;
    int status = WEIR_OK;
    job.command = NULL;
    while (status == WEIR_OK && !job.run)
        status = weir_sleep(call, 1e-3);
    return status == WEIR_OK && command ? weir_control(job.run, command, NULL, NULL) : status;
}

static void assert_file(const char *path, const char *expected)
{
    char text[256];
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    assert_string_equal(text, expected);
}

static int emit_zero(weir_call *call)
{
    return weir_emit(call, 0, 0);
}

static weir_net *source(weir_function *function)
{
    return weir_box_with(.name = "source", .signature = "-> (<n>)", .call = function,
                         .flags = WEIR_RESUMABLE);
}

static int tally(weir_call *call)
{
    (void)call;
    job.count++;
    return WEIR_OK;
}

/* ---- Attempts that are given up */

/* Has attempts given up after a few waves, and looks that none leaves termination held. If one did,
 * and a drain then ruled out the next, the run would never end. */
static int bounce(weir_call *call)
{
    int status = give_command(call);
    struct snet_checkpoint_lead *lead = &job.run->checkpoints.lead;
    lead->patience = 2 * BASE_MS;
    if (lead->stage == SNET_BETWEEN && job.run->termination.held)
        return weir_fail(call, "termination is held between two attempts");
    return status ? status : weir_emit(call, sim_now() - job.since > BASE_SECOND, 0);
}

/* Each rank rests most of the time, so one wave follows another. */
static weir_net *restless(void)
{
    weir_net *body =
        weir_serial(weir_pin(weir_box("pass", "(<n>) -> (<n>)", emit_zero), 1),
                    weir_pin(weir_box("bounce", "(<n>) -> (<n>) | (<out>)", bounce), 0));
    return weir_serial(source(emit_zero), weir_ordered(weir_star(body, "{<out>}")),
                       weir_box("tally", "(<out>) ->", tally));
}

static void an_attempt_that_is_given_up_lets_go_of_termination(void **state)
{
    (void)state;
    for (uint64_t seed = 220; seed <= 260; seed++) {
        struct trial trial = trial_of(restless, 2, "checkpoint");
        trial.seed = seed;
        trial.options.remap = "off";
        struct outcome outcome = run_trial(&trial);
        assert_succeeded(outcome);
        assert_int_equal(job.count, 1);
    }
}

static int ask_and_emit(weir_call *call)
{
    return give_command(call) || emit_zero(call);
}

/* No checkpoint can be taken while the result of the hook waits at the exit. */
static weir_net *finishing(void)
{
    weir_net *box = weir_box_with(.name = "last", .signature = "(<n>) -> (<n>)", .call = tally,
                                  .finish = ask_and_emit);
    return weir_serial(source(emit_zero), weir_ordered(weir_split(box, "<n>")),
                       weir_box("tally", "(<n>) ->", tally));
}

static void attempts_that_cannot_succeed_do_not_keep_a_run_from_ending(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 40; seed++) {
        struct trial trial = trial_of(finishing, 2 + (int)(seed % 3), "checkpoint");
        trial.seed = seed;
        trial.options.placement = "round-robin";
        struct outcome outcome = run_trial(&trial);
        assert_succeeded(outcome);
        assert_int_equal(job.count, 2);
        assert_in_range(job.took, 0, 500 * BASE_MS); /* some eighty round trips */
    }
}

static int make_file(weir_call *call)
{
    int fd, status = weir_create(call, job.other, &fd);
    return status ? status : close(fd) || emit_zero(call);
}

static int idle_for_a_second(weir_call *call)
{
    return weir_sleep(call, 1e-3) || weir_emit(call, ++job.count > 1000, 0);
}

static weir_net *filing(void)
{
    return weir_serial(
        source(emit_zero),
        weir_box_with(.name = "file", .signature = "(<n>) -> (<n>)", .call = tally,
                      .finish = make_file),
        weir_feedback(weir_box("idle", "(<n>) -> (<n>) | (<out>)", idle_for_a_second), "{<n>}"),
        weir_box("tally", "(<out>) ->", tally));
}

static void a_net_that_cannot_be_saved_is_paused_only_once_an_interval(void **state)
{
    (void)state;
    struct trial trial = trial_of(filing, 1, NULL);
    trial.options.checkpoint_every = 0.2;
    struct outcome outcome = run_trial(&trial);
    assert_succeeded(outcome);
    assert_int_equal(job.checkpoints, 0);
    assert_in_range(job.waves, 2, 30);
}

/* ---- Rest */

/* What it sheds can make up the counts of one wave for the record that is going round. */
static int shed(weir_call *call)
{
    if (job.run && job.run->checkpoints.lead.stage >= SNET_SAVING)
        return weir_fail(call, "a checkpoint is taken while a record is going round");
    int64_t lap = weir_tag(call, 0);
    return weir_emit(call, 1, lap) || (lap < 100 && weir_emit(call, 0, lap + 1));
}

static int pass_on(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

static int doze(weir_call *call)
{
    return weir_sleep(call, 1e-5 * (double)(base_mix(job.count++) % 100));
}

static weir_net *shedding(void)
{
    weir_net *body = weir_serial(weir_pin(weir_box("pass", "(<n>) -> (<n>)", pass_on), 1),
                                 weir_pin(weir_box("shed", "(<n>) -> (<n>) | (<out>)", shed), 0));
    return weir_serial(source(ask_and_emit), weir_ordered(weir_star(body, "{<out>}")),
                       weir_pin(weir_box("doze", "(<out>) ->", doze), 2));
}

static void one_wave_is_not_taken_for_rest(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        struct trial trial = trial_of(shedding, 3, "checkpoint");
        trial.seed = seed;
        struct outcome outcome = run_trial(&trial);
        assert_succeeded(outcome);
        assert_int_equal(job.count, 101);
    }
}

static int wind_up(weir_call *call)
{
    return weir_set_timer(call, 3e-4);
}

static int tick(weir_call *call)
{
    return weir_emit(call, 0, (*(int64_t *)weir_state(call))++) || wind_up(call);
}

static int check_tick(weir_call *call)
{
    return weir_tag(call, 0) == (int64_t)job.count++ ? WEIR_OK : weir_fail(call, "out of step");
}

static int let_tick(weir_call *call)
{
    return emit_zero(call) || weir_sleep(call, 0.02) || give_command(call) || weir_sleep(call, 0.1);
}

static weir_net *ticking(void)
{
    return weir_serial(source(let_tick),
                       weir_box_with(.name = "tick", .signature = "(<n>) -> (<n>)", .call = wind_up,
                                     .timer = tick, .state_size = sizeof(int64_t)),
                       weir_pin(weir_box("check", "(<n>) ->", check_tick), 1));
}

static void a_timer_stops_for_a_suspension_and_then_goes_on(void **state)
{
    (void)state;
    assert_int_equal(run_job(ticking, 2, "suspend").status, WEIR_SUSPENDED);
    uint64_t before = job.count;
    struct trial trial = trial_of(ticking, 3, NULL);
    job.count = before;
    struct outcome outcome = run_trial(&trial);
    assert_succeeded(outcome);
    assert_true(before > 0 && job.count > before);
}

/* ---- Loops */

enum { PAGES = 4000, PAGE = 16 << 10, BACKLOG_LIMIT = PAGES * PAGE / 4 };

static int unfold(weir_call *call)
{
    int status = give_command(call) || weir_sleep(call, 0.01);
    for (int i = 0; i < PAGES && status == WEIR_OK; i++)
        status = weir_emit(call, 0, weir_field_new(NULL, PAGE), 0);
    return status;
}

static int turn(weir_call *call)
{
    if (!weir_tag(call, 1))
        return weir_emit(call, 0, weir_get(call, 0), 1);
    return weir_sleep(call, 2e-5) || weir_emit(call, 1);
}

static weir_net *unfolding(void)
{
    return weir_serial(
        source(emit_zero), weir_box("unfold", "(<n>) -> (page, <lap>)", unfold),
        weir_feedback(weir_box("turn", "(page, <lap>) -> (page, <lap>) | ()", turn), "{page}"),
        weir_box("tally", "() ->", tally));
}

static void a_stopped_loop_does_not_pass_the_backlog_limit(void **state)
{
    (void)state;
    for (int asked = 0; asked < 2; asked++) {
        struct trial trial = trial_of(unfolding, 1, asked ? "checkpoint" : NULL);
        trial.options.backlog_limit = BACKLOG_LIMIT;
        struct outcome outcome = run_trial(&trial);
        assert_succeeded(outcome);
        assert_int_equal(job.count, PAGES);
        assert_int_equal(job.checkpoints, asked);
    }
}

static uint32_t lanes_of_star(const weir_net *net, int ranks, int workers_each)
{
    struct snet_graph *graph;
    assert_int_equal(
        snet_graph_new(&net, 1, ranks, ranks * workers_each, workers_each, true, &graph, NULL),
        WEIR_OK);
    uint32_t lanes = graph->vertices[0]->scope->lanes;
    snet_graph_free(graph);
    return lanes;
}

/* A record that was stopped at some depth could otherwise be overtaken there after resuming. */
static void a_star_goes_round_at_the_same_depths_on_any_cluster(void **state)
{
    (void)state;
    for (int splits = 0; splits < 4; splits++) {
        weir_net *net = weir_star(weir_box_with(.name = "step", .call = emit_zero, .state_size = 1,
                                                .signature = "(<n>) -> (<n>) | (<out>)"),
                                  "{<out>}");
        for (int i = 0; i < splits; i++)
            net = weir_split(net, "<n>");
        net = splits ? net : weir_on_each_rank(net);
        assert_int_equal(weir_check(net, NULL), WEIR_OK);
        for (int ranks = 2; ranks <= 256; ranks *= 2)
            assert_int_equal(lanes_of_star(net, ranks, 64), lanes_of_star(net, 1, 1));
        weir_net_free(net);
    }
}

/* ---- Files */

static int print_slowly(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < 10 && status == WEIR_OK; n++)
        status =
            weir_printf(call, "%d", n) || (n == 8 && give_command(call)) || weir_sleep(call, 1);
    return status;
}

static weir_net *printing(void)
{
    return weir_serial(source(print_slowly), weir_box("tally", "(<n>) ->", tally));
}

static void a_source_does_not_sleep_between_prints_that_are_dropped(void **state)
{
    (void)state;
    assert_int_equal(run_job(printing, 1, "suspend").status, WEIR_SUSPENDED);
    assert_int_equal(run_job(printing, 1, NULL).status, WEIR_OK);
    assert_file(job.output, "0123456789");
    assert_in_range(job.took, BASE_SECOND, 3 * (int64_t)BASE_SECOND);
}

static void a_run_that_cannot_start_keeps_the_hidden_output(void **state)
{
    (void)state;
    assert_int_equal(run_job(printing, 1, "suspend").status, WEIR_SUSPENDED);
    struct trial trial = trial_of(printing, 1, NULL);
    snprintf(job.other, sizeof job.other, "%s/missing/summary", job.folder);
    trial.options.summary = job.other;
    assert_int_equal(run_trial(&trial).status, WEIR_FAILED);
    struct outcome outcome = run_job(printing, 1, NULL);
    assert_succeeded(outcome);
    assert_file(job.output, "0123456789");
}

/* The first run goes on to print more than is buffered, and fails. */
static int print_and_fail(weir_call *call)
{
    static const char junk[1 << 20];
    bool first = job.command;
    if (weir_printf(call, "kept") || give_command(call) || weir_sleep(call, 1))
        return WEIR_FAILED;
    return first ? weir_output(call, junk, sizeof junk) || weir_fail(call, "crash")
                 : weir_printf(call, " and added");
}

static weir_net *failing(void)
{
    return weir_serial(source(print_and_fail), weir_box("tally", "(<n>) ->", tally));
}

static void output_after_the_checkpoint_is_cut_off(void **state)
{
    (void)state;
    struct outcome outcome = run_job(failing, 1, "checkpoint");
    assert_contains(outcome.error.message, "crash");
    assert_int_equal(job.checkpoints, 1);
    assert_int_equal(run_job(failing, 1, NULL).status, WEIR_OK);
    assert_file(job.output, "kept and added");
}

/* ---- Requests */

/* Asks in the middle of the first checkpoint, and puts a file in that one's way. */
static int obstruct(weir_call *call)
{
    (void)call;
    snprintf(job.other, sizeof job.other, "%s/weir-checkpoint.new", job.folder);
    if (job.count++)
        return unlink(job.other);
    close(open(job.other, O_CREAT | O_WRONLY, 0600));
    return weir_control(job.run, "suspend", NULL, NULL);
}

static int do_nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static int ask_and_wait(weir_call *call)
{
    return emit_zero(call) || give_command(call) || weir_sleep(call, 1);
}

static weir_net *obstructed(void)
{
    return weir_serial(source(ask_and_wait),
                       weir_box_with(.name = "obstruct", .signature = "(<n>) ->", .state_size = 1,
                                     .call = do_nothing, .save = obstruct, .load = do_nothing));
}

/* Another attempt would hide the failure from `weir ctl suspend`, which would then wait for ever.
 */
static void a_suspension_that_fails_is_answered_by_that_failure(void **state)
{
    (void)state;
    struct outcome outcome = run_job(obstructed, 1, "checkpoint");
    assert_succeeded(outcome);
    assert_contains(outcome.warning.message, "cannot write a checkpoint");
    assert_int_equal(job.count, 1);
    assert_int_equal(access(job.other, F_OK), 0);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
#define JOB_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        JOB_TEST(an_attempt_that_is_given_up_lets_go_of_termination),
        JOB_TEST(attempts_that_cannot_succeed_do_not_keep_a_run_from_ending),
        JOB_TEST(a_net_that_cannot_be_saved_is_paused_only_once_an_interval),
        JOB_TEST(one_wave_is_not_taken_for_rest),
        JOB_TEST(a_timer_stops_for_a_suspension_and_then_goes_on),
        JOB_TEST(a_stopped_loop_does_not_pass_the_backlog_limit),
        cmocka_unit_test(a_star_goes_round_at_the_same_depths_on_any_cluster),
        JOB_TEST(a_source_does_not_sleep_between_prints_that_are_dropped),
        JOB_TEST(a_run_that_cannot_start_keeps_the_hidden_output),
        JOB_TEST(output_after_the_checkpoint_is_cut_off),
        JOB_TEST(a_suspension_that_fails_is_answered_by_that_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
