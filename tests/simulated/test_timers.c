/* When timers fire, that they follow their tasks, and that they let a run sleep and end. */
#include "base/clock.h"
#include "base/random.h"
#include "snet/run/run.h"
#include "tests/support/crashes.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

#include <unistd.h>

enum { KEYS = 200, ROUNDS = 3, TOLERANCE = 2 * BASE_MS };

static const double HOUR = 3600;

struct log {
    double silence; /* of the source after its records */
    int fired[KEYS], finished, ticks;
    int64_t earliest, latest; /* of how late a timer was */
    int64_t idle_time;        /* of the source's node in the second half of that */
    uint64_t moves;
};

static int send_keys(weir_call *call)
{
    struct log *log = weir_context(call);
    int status = WEIR_OK;
    for (int i = 0; i < 2 * KEYS && status == WEIR_OK; i++) {
        int64_t key = i % KEYS;
        status = weir_emit(call, 0, weir_field_new(&key, sizeof key));
    }
    status = status ? status : weir_sleep(call, log->silence / 2);
    int64_t idle = sim_node_idle_time(sim_here());
    status = status ? status : weir_sleep(call, log->silence / 2);
    log->idle_time = sim_node_idle_time(sim_here()) - idle;
    return status;
}

static int64_t key_of(weir_call *call)
{
    return *(const int64_t *)weir_data(weir_key_field(call));
}

struct alarm {
    int64_t due, calls;
};

static int set_at_random(weir_call *call)
{
    struct alarm *alarm = weir_state(call);
    uint64_t draw = base_mix(key_of(call) * 100 + alarm->calls++);
    int64_t delay = 50 * (int64_t)BASE_MS + (int64_t)(draw % (100 * (uint64_t)BASE_MS));
    alarm->due = sim_now() + delay;
    return weir_set_timer(call, (double)delay / BASE_SECOND);
}

/* A key's second record moves its timer either way, cancels it, or puts it beyond the run. */
static int on_record(weir_call *call)
{
    bool second = ((struct alarm *)weir_state(call))->calls;
    if (second && key_of(call) % 10 < 2)
        return weir_set_timer(call, key_of(call) % 10 ? HOUR : -1);
    return set_at_random(call);
}

static int on_timer(weir_call *call)
{
    struct log *log = weir_context(call);
    int64_t late = sim_now() - ((struct alarm *)weir_state(call))->due;
    log->earliest = late < log->earliest ? late : log->earliest;
    log->latest = late > log->latest ? late : log->latest;
    if (++log->fired[key_of(call)] == ROUNDS)
        weir_end(call);
    return set_at_random(call) || weir_emit(call, 0);
}

static int on_finish(weir_call *call)
{
    ((struct log *)weir_context(call))->finished++;
    return WEIR_OK;
}

static int count_tick(weir_call *call)
{
    ((struct log *)weir_context(call))->ticks++;
    return WEIR_OK;
}

static weir_net *alarms(void *log)
{
    return weir_connect(
        "keys .. alarm !! key .. count",
        weir_box_with(.name = "keys", .signature = "-> (key)", .call = send_keys, .context = log),
        weir_box_with(.name = "alarm", .signature = "(key) -> ()", .call = on_record,
                      .timer = on_timer, .finish = on_finish, .state_size = sizeof(struct alarm),
                      .context = log),
        weir_box_with(.name = "count", .signature = "() ->", .call = count_tick, .context = log));
}

struct steady {
    struct log log;
    const char *remap;
    weir_net *(*build)(void *log);
};

static void be_rank(int rank, struct transport *transport, void *context)
{
    struct steady *steady = context;
    weir_options options = {
        .size = sizeof options, .workers = 1, .placement = "round-robin", .remap = steady->remap};
    weir_run *run;
    weir_error error;
    if (snet_start(steady->build(&steady->log), &options,
                   &(struct snet_launch){.transport = transport}, &run, &error) ||
        weir_wait(run, &error))
        fail_msg("%s", error.message);
    if (rank == 0)
        steady->log.moves = run->core.wire.version;
    weir_free(run);
}

/* On equal nodes of one core, with quick links and no noise. */
static struct log run_steadily(weir_net *(*build)(void *), int ranks, const char *remap,
                               double silence)
{
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, ranks, true, NULL), WEIR_OK);
    for (int pair = 0; pair < ranks * ranks; pair++) {
        platform.bandwidth[pair] = pair % (ranks + 1) ? 1.25e9 : 0;
        platform.latency[pair] = pair % (ranks + 1) ? 2e-5 : 0;
    }
    struct steady steady = {{.silence = silence, .earliest = INT64_MAX}, remap, build};
    const struct sim_settings settings = {&platform, 1, .time_limit = 60 * (int64_t)BASE_SECOND};
    assert_int_equal(sim_run(&settings, be_rank, &steady, NULL), WEIR_OK);
    mapper_platform_free(&platform);
    if (build != alarms)
        return steady.log;
    for (int key = 0; key < KEYS; key++)
        assert_int_equal(steady.log.fired[key], key % 10 < 2 ? 0 : ROUNDS);
    assert_int_equal(steady.log.finished, KEYS / 5);
    assert_int_equal(steady.log.ticks, (KEYS - KEYS / 5) * ROUNDS);
    return steady.log;
}

static void a_timer_fires_on_time_without_input(void **state)
{
    (void)state;
    for (int ranks = 1; ranks <= 3; ranks += 2) {
        struct log log = run_steadily(alarms, ranks, "off", 1);
        assert_in_range(log.earliest, 0, TOLERANCE);
        assert_in_range(log.latest, 0, TOLERANCE);
    }
}

/* One that falls due during its own move waits for that, but earlier moves must not add up. */
static void timers_move_with_their_tasks(void **state)
{
    (void)state;
    struct log log = run_steadily(alarms, 3, "shuffle", 1);
    assert_true(log.moves > 100);
    assert_true(log.earliest > -TOLERANCE / 10); /* the ranks' clocks are compared only so well */
    assert_in_range(log.latest, 0, TOLERANCE);
}

static weir_net *without_timers(void *log)
{
    return weir_serial(
        weir_box_with(.name = "keys", .signature = "-> (key)", .call = send_keys, .context = log),
        weir_split(weir_box_with(.name = "count", .signature = "() ->", .call = count_tick,
                                 .context = log),
                   "key"));
}

static void timers_that_wait_take_no_processor_time(void **state)
{
    (void)state;
    const double silence = 20;
    int64_t idle = run_steadily(without_timers, 1, "off", silence).idle_time;
    assert_in_range(idle, 0.99 * silence / 2 * BASE_SECOND, INT64_MAX);
    assert_in_range(run_steadily(alarms, 1, "off", silence).idle_time, idle - BASE_MS, INT64_MAX);
}

static void run_on_any_cluster(weir_net *(*build)(void *), struct log *log, uint64_t seed)
{
    struct outcome outcome =
        run_trial(&(struct trial){.build = build,
                                  .context = log,
                                  .ranks = 1 + (int)(seed % 4),
                                  .seed = seed,
                                  .options = {.remap = "shuffle", .placement = "round-robin"}});
    assert_succeeded(outcome);
    outcome_free(&outcome);
}

/* ---- A source that ticks beside one with data, for as long as that runs. */

static const double PERIOD = 0.1;

static int tick(weir_call *call)
{
    return weir_set_timer(call, PERIOD) || weir_emit(call, 0);
}

static int be_silent(weir_call *call)
{
    return weir_sleep(call, ((struct log *)weir_context(call))->silence);
}

static weir_net *ticker(void *log)
{
    return weir_connect(
        "(data @ 1 | tick) .. count",
        weir_box_with(.name = "data", .signature = "-> ()", .call = be_silent, .context = log),
        weir_box_with(.name = "tick", .signature = "-> ()", .call = tick, .timer = tick),
        weir_box_with(.name = "count", .signature = "() ->", .call = count_tick, .context = log));
}

static void a_ticking_source_ends_with_the_input(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct log log = {.silence = 3.5 * PERIOD};
        run_on_any_cluster(ticker, &log, seed);
        assert_int_equal(log.ticks, 4);
    }
}

/* ---- Timers that are always due, before a box that cannot keep up with them. */

static int at_once(weir_call *call)
{
    return weir_set_timer(call, 0) || weir_emit(call, 0);
}

static int slowly(weir_call *call)
{
    sim_work(10 * BASE_US);
    return count_tick(call);
}

static weir_net *flood(void *log)
{
    return weir_connect(
        "keys .. spin ! key .. count",
        weir_box_with(.name = "keys", .signature = "-> (key)", .call = send_keys, .context = log),
        weir_box_with(.name = "spin", .signature = "(key) -> ()", .call = at_once, .timer = at_once,
                      .finish = on_finish, .context = log),
        weir_box_with(.name = "count", .signature = "() ->", .call = slowly, .context = log));
}

static void timers_starve_neither_the_input_nor_the_end(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 8; seed++) {
        struct log log = {.silence = 0.05};
        run_on_any_cluster(flood, &log, seed);
        assert_true(log.ticks > 2 * KEYS);
        assert_int_equal(log.finished, KEYS);
    }
}

/* ---- Across a checkpoint, for a key and for a source that has returned. */

enum { SET_FOR = 5, SUSPENDED_AT = 2 }; /* seconds */

struct resumption {
    char *folder;
    bool suspends;
    int64_t started, fired[2];
};

static int set_for_later(weir_call *call)
{
    return weir_set_timer(call, SET_FOR);
}

static int note_firing(weir_call *call)
{
    struct resumption *resumption = weir_context(call);
    resumption->fired[weir_key_field(call) ? key_of(call) : 0] = sim_now() - resumption->started;
    return WEIR_OK;
}

static int one_key(weir_call *call)
{
    int status = weir_emit(call, 0, weir_field_new(&(int64_t){1}, sizeof(int64_t)));
    return status == WEIR_OK ? weir_sleep(call, 2 * SET_FOR) : status;
}

static void resume_as_rank(int rank, struct transport *transport, void *context)
{
    struct resumption *resumption = context;
    weir_net *net = weir_connect(
        "(one | lone) .. keyed ! key",
        weir_box_with(.name = "one", .signature = "-> (key)", .call = one_key,
                      .flags = WEIR_RESUMABLE),
        weir_box_with(.name = "lone", .signature = "-> (key)", .call = set_for_later,
                      .timer = note_firing, .context = context, .flags = WEIR_RESUMABLE),
        weir_box_with(.name = "keyed", .signature = "(key) ->", .call = set_for_later,
                      .timer = note_firing, .context = context));
    weir_options options = {.size = sizeof options, .workers = 1, .checkpoint = resumption->folder};
    weir_run *run;
    weir_error error;
    if (snet_start(net, &options, &(struct snet_launch){.transport = transport}, &run, &error))
        fail_msg("%s", error.message);
    if (rank == 0)
        resumption->started = sim_now();
    if (rank == 0 && resumption->suspends) {
        usleep(SUSPENDED_AT * 1000000);
        assert_int_equal(weir_control(run, "suspend", NULL, &error), WEIR_OK);
    }
    assert_int_equal(weir_wait(run, &error), resumption->suspends ? WEIR_SUSPENDED : WEIR_OK);
    weir_free(run);
}

static void a_timer_resumes_with_the_time_that_it_had_left(void **state)
{
    (void)state;
    struct resumption resumption = {.folder = make_folder(), .suspends = true};
    run_ranks(&(struct trial){.seed = 1}, 2, resume_as_rank, &resumption);
    resumption.suspends = false;
    run_ranks(&(struct trial){.seed = 2}, 3, resume_as_rank, &resumption);
    remove_folder(resumption.folder);
    const double left = SET_FOR - SUSPENDED_AT, slack = 0.1;
    for (int i = 0; i < 2; i++)
        assert_in_range(resumption.fired[i], (left - slack) * BASE_SECOND,
                        (left + slack) * BASE_SECOND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_timer_fires_on_time_without_input),
        cmocka_unit_test(timers_move_with_their_tasks),
        cmocka_unit_test(timers_that_wait_take_no_processor_time),
        cmocka_unit_test(a_ticking_source_ends_with_the_input),
        cmocka_unit_test(timers_starve_neither_the_input_nor_the_end),
        cmocka_unit_test(a_timer_resumes_with_the_time_that_it_had_left)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
