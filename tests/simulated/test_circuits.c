/* Placing the nets that tools/simulate cannot describe: a loop that iterates, and a farm. */
#include "base/clock.h"
#include "base/json.h"
#include "base/random.h"
#include "snet/run/run.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

#include <stdlib.h>
#include <string.h>

enum { RANKS = 3, SHARDS = 12, ROUNDS = 1500, JOBS = 1500 };

struct study {
    weir_net *(*build)(void);
    const char *placement, *summary;
    double seconds;
    uint64_t moves;
};

static int scatter(weir_call *call)
{
    int status = WEIR_OK;
    for (int shard = 0; shard < SHARDS && status == WEIR_OK; shard++)
        status = weir_emit(call, 0, shard);
    return status;
}

static int compute(weir_call *call)
{
    sim_work(BASE_MS);
    return weir_emit(call, 0);
}

static int gather(weir_call *call)
{
    int *parts = weir_state(call);
    return ++*parts % SHARDS || *parts == SHARDS * ROUNDS ? WEIR_OK : scatter(call);
}

static weir_net *build_loop(void)
{
    weir_net *round =
        weir_serial(weir_split(weir_box("compute", "(<shard>) -> ()", compute), "<shard>"),
                    weir_box_with(.name = "gather", .signature = "() -> (<shard>)", .call = gather,
                                  .state_size = sizeof(int)));
    return weir_serial(weir_box("start", "-> (<shard>)", scatter),
                       weir_feedback(round, "{<shard>}"));
}

static int make_jobs(weir_call *call)
{
    int status = WEIR_OK;
    for (int job = 0; job < JOBS && status == WEIR_OK; job++)
        status = weir_emit(call, 0, 1 + base_mix(job) % 39);
    return status;
}

static int do_job(weir_call *call)
{
    sim_work((double)weir_tag(call, 0) * BASE_MS);
    return weir_emit(call, 0);
}

static int drop(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static weir_net *build_farm(void)
{
    return weir_serial(weir_box("make", "-> (<ms>)", make_jobs),
                       weir_replicate(weir_box("job", "(<ms>) -> ()", do_job)),
                       weir_box("drop", "() ->", drop));
}

static void be_rank(int rank, struct transport *transport, void *context)
{
    struct study *study = context;
    const weir_options options = {sizeof options, .placement = study->placement,
                                  .summary = study->summary};
    const struct snet_launch launch = {transport, .is_main = true};
    weir_run *run;
    if (snet_start(study->build(), &options, &launch, &run, NULL) == WEIR_OK &&
        snet_await_end(&run->core.outcome, -1) && snet_status_of(&run->core) == WEIR_OK &&
        rank == 0) {
        study->seconds = (double)(base_now() - run->core.started) / BASE_SECOND;
        study->moves = run->moves.count;
    }
    weir_free(run);
}

/* The last rank is `far` seconds from the others. */
static struct study simulate(struct study study, double far)
{
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, RANKS, true, NULL), WEIR_OK);
    for (int pair = 0; pair < RANKS * RANKS; pair++) {
        platform.bandwidth[pair] = 1e8;
        platform.latency[pair] =
            pair / RANKS == RANKS - 1 || pair % RANKS == RANKS - 1 ? far : 2e-5;
    }
    const struct sim_settings settings = {&platform, 1, .time_limit = 200 * (int64_t)BASE_SECOND};
    assert_int_equal(sim_run(&settings, be_rank, &study, NULL), WEIR_OK);
    mapper_platform_free(&platform);
    print_message("%s, %g s away: %.2f s, %d moves\n", study.placement, far, study.seconds,
                  (int)study.moves);
    return study;
}

static struct study run_study(weir_net *(*build)(void), const char *placement, double far)
{
    return simulate((struct study){build, .placement = placement}, far);
}

static void assert_takes(struct study study, double ideal, double slack)
{
    assert_in_range((int)(1000 * study.seconds), (int)(1000 * ideal), (int)(1000 * ideal * slack));
}

static void a_loop_uses_the_ranks_that_are_near_enough(void **state)
{
    (void)state;
    const double work = ROUNDS * SHARDS * 1e-3;
    for (int i = 0; i < 2; i++) {
        assert_takes(run_study(build_loop, i ? "single" : "auto", 2e-5), work / 3, 1.15);
        assert_takes(run_study(build_loop, i ? "single" : "auto", 0.02), work / 2, 1.2);
    }
}

static void lanes_that_no_key_has_reached_move_but_are_not_listed(void **state)
{
    (void)state;
    char path[] = "/tmp/weir-summary-XXXXXX";
    close(mkstemp(path));
    simulate((struct study){build_loop, .placement = "single", .summary = path}, 2e-5);
    json_t *summary, *node;
    assert_int_equal(base_json_read(path, 0, &summary, NULL), WEIR_OK);
    unlink(path);
    const char *task;
    int lanes = 0;
    json_object_foreach(json_object_get(summary, "placement"), task, node) lanes +=
        strstr(task, "/compute") != NULL;
    assert_int_equal(lanes, SHARDS);
    assert_in_range(json_array_size(json_object_get(summary, "moves")), 1,
                    json_integer_value(json_object_get(summary, "move_count")) - 1);
    json_decref(summary);
}

static void a_spread_farm_of_uneven_jobs_is_left_alone(void **state)
{
    (void)state;
    double work = 0;
    for (int job = 0; job < JOBS; job++)
        work += (double)(1 + base_mix(job) % 39) * 1e-3;
    struct study study = run_study(build_farm, "auto", 2e-5);
    assert_takes(study, work / 3, 1.07);
    assert_int_equal(study.moves, 0);
    assert_takes(run_study(build_farm, "single", 2e-5), work / 3, 1.1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loop_uses_the_ranks_that_are_near_enough),
        cmocka_unit_test(lanes_that_no_key_has_reached_move_but_are_not_listed),
        cmocka_unit_test(a_spread_farm_of_uneven_jobs_is_left_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
