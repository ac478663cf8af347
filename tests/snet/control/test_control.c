/* weir_control and weir_progress in a host program, and draining on any number of ranks. */
#include "base/clock.h"
#include "snet/control/line.h"
#include "snet/run/run.h"
#include "tests/support/test.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_RANKS = 3, WATCHERS = 4 };

/* Ranks in this process, which the test's own thread can steer. */
struct job {
    int ranks;
    weir_run *runs[MOST_RANKS];
};

struct start {
    weir_net *net;
    struct snet_launch launch;
    weir_run *run;
    int status;
};

static void *start_rank(void *argument)
{
    struct start *start = argument;
    const weir_options options = {.size = sizeof options, .workers = 1, .remap = "off"};
    start->status = snet_start(start->net, &options, &start->launch, &start->run, NULL);
    return NULL;
}

static struct job start_job(weir_net *(*build)(void), int ranks, bool without_io_uring)
{
    struct transport *transports[MOST_RANKS];
    struct start starts[MOST_RANKS];
    pthread_t threads[MOST_RANKS];
    struct job job = {.ranks = ranks};
    assert_int_equal(transport_open_local(ranks, 1, 0, transports, NULL), WEIR_OK);
    for (int i = 0; i < ranks; i++) {
        starts[i] = (struct start){
            .net = build(),
            .launch = {.transport = transports[i], .tuning.without_io_uring = without_io_uring}};
        assert_int_equal(pthread_create(&threads[i], NULL, start_rank, &starts[i]), 0);
    }
    for (int i = 0; i < ranks; i++) {
        pthread_join(threads[i], NULL);
        assert_int_equal(starts[i].status, WEIR_OK);
        job.runs[i] = starts[i].run;
    }
    return job;
}

static void end_job(struct job *job)
{
    weir_error error;
    for (int i = 0; i < job->ranks; i++)
        if (weir_wait(job->runs[i], &error) != WEIR_OK)
            fail_msg("rank %d: %s", i, error.message);
    for (int i = 0; i < job->ranks; i++)
        weir_free(job->runs[i]);
}

static json_t *ask(weir_run *run, const char *command)
{
    char *text;
    weir_error error;
    if (weir_control(run, command, &text, &error) != WEIR_OK)
        fail_msg("%s: %s", command, error.message);
    json_t *status = json_loads(text, 0, NULL);
    free(text);
    assert_non_null(status);
    return status;
}

/* Waits until a member of the status, or a member of that, is this JSON. */
static void await_status(weir_run *run, const char *key, const char *inner, const char *expected)
{
    json_t *wanted = json_loads(expected, JSON_DECODE_ANY, NULL);
    int64_t start = base_now();
    for (bool equal = false; !equal; usleep(5000)) {
        json_t *status = ask(run, "status"), *value = json_object_get(status, key);
        equal = json_equal(inner ? json_object_get(value, inner) : value, wanted);
        json_decref(status);
        if (base_now() - start > 30LL * BASE_SECOND)
            fail_msg("%s never became %s", key, expected);
    }
    json_decref(wanted);
}

static int64_t pull_number(weir_run *run)
{
    weir_record *record;
    assert_int_equal(weir_pull(run, &record), WEIR_OK);
    int64_t number = weir_record_tag(record, "<n>", -1);
    weir_record_free(record);
    return number;
}

static int push_number(weir_run *run, int64_t number)
{
    weir_record *record = weir_record_new();
    weir_record_set(record, "<n>", number);
    return weir_push(run, record);
}

static int tally(weir_call *call)
{
    ++*(int64_t *)weir_state(call);
    return WEIR_OK;
}

static int emit_tally(weir_call *call)
{
    return weir_emit(call, 0, *(int64_t *)weir_state(call));
}

static weir_net *build_tally(void)
{
    return weir_box_with(.name = "tally", .signature = "(<n>) -> (<n>)", .call = tally,
                         .state_size = sizeof(int64_t), .finish = emit_tally);
}

/* ---- Sources of each habit, on the last rank. Each sends one more record once told to stop. */

static enum habit { EMITS, EMITS_RECORDS, READS, READS_QUIETLY, SLEEPS, HABITS } habit;
static int idle_pipe[2];
static _Atomic int64_t emitted;

static int send_one(weir_call *call)
{
    emitted++;
    if (habit != EMITS_RECORDS)
        return weir_emit(call, 0, 1);
    weir_record *record = weir_record_new();
    weir_record_set(record, "<n>", 1);
    return weir_emit_record(call, record);
}

static int produce(weir_call *call)
{
    char byte;
    size_t got;
    weir_progress(call, 3, 12);
    int status = send_one(call);
    while (status == WEIR_OK)
        if (habit == SLEEPS)
            status = weir_sleep(call, 3600);
        else if (habit == READS || habit == READS_QUIETLY)
            status = weir_read(call, idle_pipe[0], habit == READS ? "pipe" : NULL, &byte, 1, &got);
        else
            status = send_one(call);
    if (status != WEIR_DRAINING)
        return weir_fail(call, "status %d", status);
    if (habit == SLEEPS && weir_sleep(call, 3600) != WEIR_DRAINING)
        return weir_fail(call, "it slept again");
    if (weir_write(call, idle_pipe[1], "pipe", "x", 1) || read(idle_pipe[0], &byte, 1) != 1)
        return WEIR_FAILED;
    return send_one(call);
}

static weir_net *build_source(void)
{
    const char *signature = habit == EMITS_RECORDS ? "-> ..." : "-> (<n>)";
    return weir_serial(weir_pin(weir_box("produce", signature, produce), MOST_RANKS - 1),
                       build_tally());
}

static void a_drain_stops_any_source_and_loses_nothing(void **state)
{
    (void)state;
    assert_int_equal(pipe(idle_pipe), 0);
    for (int variant = 0; variant < 2 * HABITS; variant++) {
        habit = variant % HABITS;
        emitted = 0;
        struct job job = start_job(build_source, variant % 2 ? MOST_RANKS : 1, variant >= HABITS);
        await_status(job.runs[0], "progress", NULL, "0.25");
        /* From a rank that is neither the first nor the source's, if there is one. */
        assert_int_equal(weir_control(job.runs[job.ranks / 2], "drain", NULL, NULL), WEIR_OK);
        int64_t counted = pull_number(job.runs[0]);
        assert_int_equal(counted, emitted);
        assert_true(counted >= 2);
        await_status(job.runs[0], "state", NULL, "\"done\"");
        end_job(&job);
    }
    close(idle_pipe[0]);
    close(idle_pipe[1]);
}

static void a_drain_keeps_every_record_that_a_push_accepted(void **state)
{
    (void)state;
    struct job job = start_job(build_tally, 2, false);
    int64_t accepted = 0;
    int status;
    while ((status = push_number(job.runs[0], 1)) == WEIR_OK)
        if (++accepted == 1000)
            json_decref(ask(job.runs[0], "drain"));
    assert_int_equal(status, WEIR_DRAINING);
    assert_int_equal(pull_number(job.runs[0]), accepted);
    end_job(&job);
}

static void *watch(void *run)
{
    for (int i = 0; i < 50; i++) {
        char *text;
        if (weir_control(run, i % 10 ? "status" : "unpin tally", &text, NULL) != WEIR_OK ||
            !strstr(text, "\"state\":\"running\""))
            abort();
        free(text);
    }
    return NULL;
}

static void a_host_steers_while_other_threads_watch(void **state)
{
    (void)state;
    struct job job = start_job(build_tally, 3, false);
    weir_run *run = job.runs[0];
    pthread_t watchers[WATCHERS];
    for (int i = 0; i < WATCHERS; i++)
        assert_int_equal(pthread_create(&watchers[i], NULL, watch, run), 0);
    const char *const steps[][2] = {{"move tally 1", "\"n1\""},
                                    {" move\ttally  n2 \r\n", "\"n2\""},
                                    {"move tally 0", "\"n0\""}};
    for (size_t i = 0; i < COUNT(steps); i++) {
        assert_int_equal(push_number(run, 1), WEIR_OK);
        json_decref(ask(run, steps[i][0]));
        await_status(run, "placement", "tally", steps[i][1]);
    }
    await_status(run, "inputs", NULL, "3");
    await_status(run, "progress", NULL, "null");
    for (int i = 0; i < WATCHERS; i++)
        pthread_join(watchers[i], NULL);
    weir_close(run);
    assert_int_equal(pull_number(run), COUNT(steps));
    end_job(&job);
}

static void a_wrong_command_is_explained_and_does_no_harm(void **state)
{
    (void)state;
    static char endless[5000];
    memset(endless, 'x', sizeof endless - 1);
    const char *const cases[][2] = {{"", "unknown command"},
                                    {"statsu", "did you mean \"status\""},
                                    {"drain now", "the command is: drain"},
                                    {"move tally", "move TASK RANK"},
                                    {"move 1", "move TASK RANK"},
                                    {"move tally -1", "move TASK RANK"},
                                    {"move tally 99999999999", "move TASK RANK"},
                                    {"move tally 2", "there is no rank 2"},
                                    {"move taly 1", "did you mean \"tally\""},
                                    {"move input 1", "keeps \"input\" on rank 0"},
                                    {"pin", "pin TASK [RANK]"},
                                    {"empty", "empty RANK"},
                                    {"empty tally 1", "empty RANK"},
                                    {endless, "at most 4096 bytes"}};
    struct job job = start_job(build_tally, 2, false);
    weir_error error;
    char *text;
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_int_equal(weir_control(job.runs[0], cases[i][0], &text, &error), WEIR_USAGE);
        assert_contains(error.message, cases[i][1]);
        assert_null(text);
    }
    assert_int_equal(weir_control(job.runs[1], "status", &text, &error), WEIR_USAGE);
    assert_contains(error.message, "only rank 0");
    assert_int_equal(push_number(job.runs[0], 1), WEIR_OK);
    weir_close(job.runs[0]);
    assert_int_equal(pull_number(job.runs[0]), 1);
    end_job(&job);
}

static void figures_are_short(void **state)
{
    (void)state;
    const struct {
        double value;
        const char *text;
    } counts[] = {{0, "0"},         {7, "7"},          {0.5, "0.50"},
                  {99.96, "100"},   {999, "999"},      {999.6, "1.00k"},
                  {12345, "12.3k"}, {999999, "1.00M"}, {2.5e9, "2.50G"}};
    for (size_t i = 0; i < COUNT(counts); i++)
        assert_string_equal(snet_format_count(counts[i].value).text, counts[i].text);
    assert_string_equal(snet_format_clock(65.9).text, "1:05");
    assert_string_equal(snet_format_clock(7265).text, "2:01:05");
    assert_string_equal(snet_format_gauge(0.5, 11.2).text, "50% [########        ] 0:12 left");
    assert_string_equal(snet_format_gauge(7, -1).text, "100% [################]");
    assert_string_equal(snet_format_gauge(-1, -1).text, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_drain_stops_any_source_and_loses_nothing),
        cmocka_unit_test(a_drain_keeps_every_record_that_a_push_accepted),
        cmocka_unit_test(a_host_steers_while_other_threads_watch),
        cmocka_unit_test(a_wrong_command_is_explained_and_does_no_harm),
        cmocka_unit_test(figures_are_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
