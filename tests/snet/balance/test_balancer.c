/* The balancer in real runs on in-process ranks: steering, and what it does by itself. */
#include "base/clock.h"
#include "base/json.h"
#include "snet/control/command.h"
#include "snet/run/run.h"
#include "snet/task/call.h"
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATIENCE (60LL * BASE_SECOND)

/* A run that is fed until a script, which has a thread of its own, has ended. */
struct play {
    weir_net *(*build)(struct play *play);
    void (*script)(struct play *play);
    int64_t stage_time;
    size_t most_inputs;   /* 0 for no limit */
    unsigned input_pause; /* microseconds */

    _Atomic(weir_run *) run;
    atomic_bool over;
    _Atomic int64_t pushed, outputs, side_outputs;
    bool disordered;
    char fault[256]; /* cmocka's assertions are for its own thread only */
    json_t *summary;
};

#define expect(play, condition)                                                                    \
    ((condition) || (play)->fault[0] ? (void)0                                                     \
                                     : (void)snprintf((play)->fault, sizeof(play)->fault,          \
                                                      "line %d: %s", __LINE__, #condition))

#define await(play, condition)                                                                     \
    do {                                                                                           \
        int64_t end = base_now() + PATIENCE;                                                       \
        while (!(play)->fault[0] && !(condition)) {                                                \
            expect(play, base_now() < end);                                                        \
            usleep(2000);                                                                          \
        }                                                                                          \
    } while (0)

static int greet(weir_call *call)
{
    ((struct play *)weir_context(call))->run =
        (weir_run *)((char *)call->task->core - offsetof(weir_run, core));
    return weir_emit(call, 0, weir_tag(call, 0));
}

static void burn(weir_call *call)
{
    int64_t time = ((struct play *)weir_context(call))->stage_time;
    for (int64_t end = base_read_clock(CLOCK_THREAD_CPUTIME_ID) + time;
         base_read_clock(CLOCK_THREAD_CPUTIME_ID) < end;)
        continue;
}

static int work(weir_call *call)
{
    burn(call);
    return weir_emit(call, 0, weir_tag(call, 0));
}

static weir_net *stage(struct play *play, const char *name)
{
    return weir_box_with(.name = name, .signature = "(<n>) -> (<n>)", .call = work,
                         .context = play);
}

static weir_net *build(void *context)
{
    struct play *play = context;
    return weir_serial(weir_box_with(.name = "greet", .signature = "(<n>) -> (<n>)", .call = greet,
                                     .context = play, .flags = WEIR_ON_FIRST_RANK),
                       play->build(play));
}

static weir_record *input(void *context, size_t index)
{
    struct play *play = context;
    if (play->most_inputs ? index == play->most_inputs : play->over)
        return NULL;
    if (play->input_pause)
        usleep(play->input_pause);
    weir_record *record = weir_record_new();
    weir_record_set(record, "<n>", play->pushed++);
    return record;
}

static void output(void *context, weir_record *record)
{
    struct play *play = context;
    play->disordered |= weir_record_tag(record, "<n>", -1) != play->outputs++;
    weir_record_free(record);
}

static void *direct(void *context)
{
    struct play *play = context;
    await(play, play->run);
    if (play->run)
        play->script(play);
    play->over = true;
    return NULL;
}

/* Leaves the summary in the play. */
static void perform(struct play *play, int ranks, weir_options options)
{
    char path[] = "/tmp/weir-summary-XXXXXX";
    close(mkstemp(path));
    options.summary = path;
    pthread_t director;
    assert_int_equal(pthread_create(&director, NULL, direct, play), 0);
    struct outcome outcome =
        run_trial(&(struct trial){build, input, output, .context = play, .ranks = ranks,
                                  .max_delay = 50 * BASE_US, .options = options});
    pthread_join(director, NULL);
    base_json_read(path, 0, &play->summary, NULL);
    unlink(path);
    assert_succeeded(outcome);
    assert_string_equal(play->fault, "");
    assert_int_equal(play->outputs, play->pushed);
    assert_int_equal(json_integer_value(json_object_get(play->summary, "inputs")), play->pushed);
}

/* The rank of a task by the status, or -1. */
static int rank_of(struct play *play, const char *task)
{
    json_t *status;
    expect(play, snet_obey(&play->run->control, "status", &status, NULL) == WEIR_OK);
    const char *node =
        json_string_value(json_object_get(json_object_get(status, "placement"), task));
    int rank = node ? (int)strtol(node + 1, NULL, 10) : -1;
    json_decref(status);
    return rank;
}

static size_t moves_so_far(struct play *play)
{
    json_t *status;
    expect(play, snet_obey(&play->run->control, "status", &status, NULL) == WEIR_OK);
    size_t count = json_array_size(json_object_get(status, "moves"));
    json_decref(status);
    return count;
}

static bool obeys(struct play *play, enum snet_request request, const char *task, int rank)
{
    return snet_balancer_request(play->run->balancer, request, task, rank, NULL) == WEIR_OK;
}

static bool refuses(struct play *play, enum snet_request request, const char *task, int rank,
                    const char *cause)
{
    weir_error error;
    return snet_balancer_request(play->run->balancer, request, task, rank, &error) == WEIR_USAGE &&
           strstr(error.message, cause);
}

static weir_net *pipeline(struct play *play)
{
    return weir_serial(stage(play, "first"), stage(play, "second"), stage(play, "third"));
}

static void steer_tasks(struct play *play)
{
    expect(play,
           obeys(play, SNET_MOVE_TASK, "first", 2) && obeys(play, SNET_MOVE_TASK, "first", 1));
    await(play, rank_of(play, "first") == 1);
    expect(play, obeys(play, SNET_PIN_TASK, "second", 2));
    await(play, rank_of(play, "second") == 2);
    expect(play, refuses(play, SNET_MOVE_TASK, "second", 1, "unpin it first"));
    expect(play, refuses(play, SNET_MOVE_TASK, "secnod", 1, "did you mean \"second\""));
    expect(play, refuses(play, SNET_MOVE_TASK, "first", 3, "no rank 3"));
    expect(play, refuses(play, SNET_UNPIN_TASK, "greet", 0, "the net itself"));

    expect(play, obeys(play, SNET_EMPTY_RANK, NULL, 0) && obeys(play, SNET_EMPTY_RANK, NULL, 2));
    expect(play, refuses(play, SNET_EMPTY_RANK, NULL, 1, "the only one"));
    await(play, rank_of(play, "first") == 1 && rank_of(play, "third") == 1);
    expect(play, rank_of(play, "second") == 2 && rank_of(play, "greet") == 0);

    expect(play, obeys(play, SNET_UNPIN_TASK, "second", 0) && obeys(play, SNET_REMAP_NOW, NULL, 0));
    await(play, rank_of(play, "second") == 1);
    expect(play, refuses(play, SNET_MOVE_TASK, "first", 2, "kept empty"));
    expect(play, obeys(play, SNET_REFILL_RANK, NULL, 2) && obeys(play, SNET_MOVE_TASK, "first", 2));
    await(play, rank_of(play, "first") == 2);
}

static void the_user_moves_pins_and_empties(void **state)
{
    (void)state;
    struct play play = {pipeline, steer_tasks, .stage_time = 50 * BASE_US};
    perform(&play, 3, (weir_options){.remap = "off"});
    assert_false(play.disordered);
    size_t i;
    json_t *move;
    json_array_foreach(json_object_get(play.summary, "moves"), i, move)
    {
        assert_contains(json_string_value(json_object_get(move, "reason")), "the user asked");
    }
    assert_true(i >= 5);
    json_decref(play.summary);
}

static void watch_a_while(struct play *play)
{
    await(play, play->outputs >= 100);
}

static void nothing_moves_while_the_host_is_slow(void **state)
{
    (void)state;
    struct play play = {pipeline, watch_a_while, .stage_time = 20 * BASE_US, .input_pause = 5000};
    perform(&play, 2, (weir_options){0});
    assert_int_equal(json_array_size(json_object_get(play.summary, "moves")), 0);
    assert_string_equal(json_string_value(json_object_get(play.summary, "bottleneck")), "source");
    json_decref(play.summary);
}

/* Goes round until the script has ended. */
static int circle(weir_call *call)
{
    burn(call);
    struct play *play = weir_context(call);
    int64_t n = weir_tag(call, 0);
    play->side_outputs++;
    return play->over ? weir_emit(call, 0, n) : weir_emit(call, 1, n, n);
}

static weir_net *loop(struct play *play)
{
    weir_net *body = weir_box_with(.name = "circle", .call = circle, .context = play,
                                   .signature = "(<n>, <key>) -> (<n>) | (<n>, <key>)");
    return weir_serial(weir_filter("[{<n>} -> {<n>, <key=n>}]"),
                       weir_feedback(weir_name(weir_split(body, "<key>"), "part"), "{<key>}"));
}

/* Its move lasts until the loop beside it has gone round a thousand more times. */
static int save_slowly(weir_call *call)
{
    struct play *play = weir_context(call);
    int64_t enough = play->side_outputs + 1000;
    while (play->side_outputs < enough && !play->over)
        usleep(200);
    return WEIR_OK;
}

static int load_nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static weir_net *slow_mover_and_loop(struct play *play)
{
    return weir_serial(weir_box_with(.name = "slow", .signature = "(<n>) -> (<n>)", .call = work,
                                     .context = play, .state_size = 8, .create = load_nothing,
                                     .save = save_slowly, .load = load_nothing),
                       loop(play));
}

static void move_the_slow_one(struct play *play)
{
    await(play, play->side_outputs > 0);
    expect(play, obeys(play, SNET_MOVE_TASK, "slow", 1));
    await(play, moves_so_far(play) == 1);
}

static void other_tasks_keep_running_during_a_move(void **state)
{
    (void)state;
    struct play play = {slow_mover_and_loop, move_the_slow_one, .most_inputs = 1};
    perform(&play, 2, (weir_options){.placement = "single", .remap = "off", .workers = 2});
    json_decref(play.summary);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_user_moves_pins_and_empties),
        cmocka_unit_test(nothing_moves_while_the_host_is_slow),
        cmocka_unit_test(other_tasks_keep_running_during_a_move),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
