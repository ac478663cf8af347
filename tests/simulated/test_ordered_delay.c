/* Farms and other ordered combinators keep their throughput on links with delay. */
#include "base/clock.h"
#include "snet/run/run.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

#include <stdlib.h>
#include <unistd.h>

/* The rate is that of the end of the run. Limits grow once in a round trip, and a record that is
 * dealt out crosses four links, so a farm on three ranks takes 1.3 s to get up to speed. */
enum { SETTLING_TIME = 1400 * BASE_MS, RUN_TIME = 1800 * BASE_MS };

enum { END_COST = 50 }; /* nanoseconds for a record, in the source and in the sink */

struct scenario {
    const char *name;
    int ranks;
    bool is_farm, all_far; /* otherwise the tasks are dealt out over the ranks */
    double nanoseconds;
    size_t bytes;
    double latency_option;
};

struct trial {
    const struct scenario *scenario;
    const char *summary; /* if set, tasks are shuffled; a summary makes even such a run probe */
    int64_t start, next;
    double counted, waited; /* records and their seconds in the net, once it has settled */
};

static int make(weir_call *call)
{
    struct trial *trial = weir_context(call);
    int status = WEIR_OK;
    trial->start = sim_now();
    for (int64_t n = 0; status == WEIR_OK && sim_now() < trial->start + RUN_TIME; n++) {
        sim_work(END_COST);
        status = weir_emit(call, 0, n, n % 4, sim_now());
    }
    return status;
}

static int work(weir_call *call)
{
    const struct scenario *scenario = ((struct trial *)weir_context(call))->scenario;
    sim_work(scenario->nanoseconds);
    return weir_emit(call, 0, weir_field_new(NULL, scenario->bytes), weir_tag(call, 0));
}

static int take(weir_call *call)
{
    struct trial *trial = weir_context(call);
    sim_work(END_COST);
    if (weir_tag(call, 0) != trial->next++)
        return WEIR_FAILED;
    int64_t age = sim_now() - trial->start;
    if (age > SETTLING_TIME && age <= RUN_TIME) {
        trial->counted++;
        trial->waited += (double)(sim_now() - weir_tag(call, 1)) / BASE_SECOND;
    }
    return WEIR_OK;
}

static weir_net *box(const char *name, const char *signature, int (*call)(weir_call *),
                     struct trial *trial)
{
    return weir_box_with(.name = name, .signature = signature, .call = call, .context = trial);
}

static void be_rank(int rank, struct transport *transport, void *context)
{
    (void)rank;
    struct trial *trial = context;
    const struct scenario *scenario = trial->scenario;
    weir_net *body = box("work", "(<n>) -> (data, <n>)", work, trial);
    body = scenario->all_far ? weir_pin(body, 1) : body;
    body = scenario->is_farm ? weir_replicate(body) : weir_ordered(weir_split(body, "<k>"));
    weir_net *net = weir_serial(box("make", "-> (<n>, <k>, <born>)", make, trial),
                                weir_serial(body, box("take", "(<n>, <born>) ->", take, trial)));
    weir_options options = {.size = sizeof options,
                            .workers = 1,
                            .placement = scenario->all_far ? "single" : "round-robin",
                            .remap = trial->summary ? "shuffle" : "off",
                            .summary = trial->summary,
                            .latency = scenario->latency_option};
    weir_run *run;
    weir_error error;
    if (snet_start(net, &options, &(struct snet_launch){.transport = transport}, &run, &error) ||
        weir_wait(run, &error))
        fail_msg("%s: %s", scenario->name, error.message);
    weir_free(run);
}

static struct trial simulate(const struct scenario *scenario, double latency, const char *summary)
{
    mapper_platform platform;
    int ranks = scenario->ranks;
    assert_int_equal(mapper_platform_create(&platform, ranks, true, NULL), WEIR_OK);
    for (int pair = 0; pair < ranks * ranks; pair++) {
        platform.bandwidth[pair] = pair % (ranks + 1) ? 1.25e9 : 0;
        platform.latency[pair] = pair % (ranks + 1) ? latency : 0;
    }
    struct trial trial = {.scenario = scenario, .summary = summary};
    const struct sim_settings settings = {&platform, 1, .time_limit = 60 * (int64_t)BASE_SECOND};
    assert_int_equal(sim_run(&settings, be_rank, &trial, NULL), WEIR_OK);
    mapper_platform_free(&platform);
    return trial;
}

static void delay_costs_little_throughput_and_adds_no_long_queue(void **state)
{
    (void)state;
    static const struct scenario scenarios[] = {
        {"a far farm", 2, true, true, 200e3, 1024, 0},
        {"a farm on both sides", 2, true, false, 200e3, 1024, 0},
        {"a farm on three ranks", 3, true, false, 200e3, 1024, 0},
        {"long calls", 2, true, true, 10e6, 1024, 0},
        {"short calls", 2, true, true, 3e3, 8, 0},
        {"large results", 2, true, true, 2e6, 1 << 20, 0},
        {"--latency", 2, true, true, 200e3, 1024, 0.02},
        {"an ordered split", 2, false, true, 3e3, 8, 0},
    };
    const double latency = 0.03;
    for (const struct scenario *it = scenarios; it < scenarios + COUNT(scenarios); it++) {
        struct trial near = simulate(it, 0, NULL), far = simulate(it, latency, NULL);
        double added = far.waited / far.counted - near.waited / near.counted;
        /* Dealt out, a record may cross to the entry, to its lane, to the exit and to the sink. */
        double crossings = it->all_far ? 2 : 4;
        if (!(far.counted >= 0.9 * near.counted && added <= (crossings + 0.5) * latency))
            fail_msg("%s: %g records in place of %g, and %g s later", it->name, far.counted,
                     near.counted, added);
    }
}

static void order_is_kept_while_tasks_move(void **state)
{
    (void)state;
    char summary[] = "/tmp/weir-summary-XXXXXX";
    assert_int_equal(close(mkstemp(summary)), 0);
    for (int ranks = 2; ranks <= 4; ranks++) {
        const struct scenario scenario = {"a shuffled farm", ranks, true, false, 100e3, 64, 0};
        assert_true(simulate(&scenario, 0.003, summary).counted > 0);
    }
    unlink(summary);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(delay_costs_little_throughput_and_adds_no_long_queue),
        cmocka_unit_test(order_is_kept_while_tasks_move)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
