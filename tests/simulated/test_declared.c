/* Placing boxes that declare their costs: time on a device, and steps. And a farm that costs more
 * to feed than it gives. */
#include "base/clock.h"
#include "snet/run/run.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

#include <math.h>
#include <string.h>

enum { MOST_RANKS = 3, LANES = 12, SECONDS = 6 };

struct study {
    weir_net *(*build)(struct study *study);
    int ranks, cores;
    const char *placement;
    double speed_of_last;                  /* or 0 */
    double on_core, on_device[MOST_RANKS]; /* seconds for a record; 0 for no device */
    int64_t device_free[MOST_RANKS], end;
    int lanes;
    double byte_cost;

    int rank_of[LANES];
    int late_records; /* in the last third of the time */
    double weight;
    int64_t last_away; /* when a record was last worked on by another rank than 0 */
};

static int make(weir_call *call)
{
    struct study *study = weir_context(call);
    int status = WEIR_OK;
    study->end = sim_now() + SECONDS * (int64_t)BASE_SECOND;
    for (int i = 0; sim_now() < study->end && status == WEIR_OK; i++)
        status = weir_emit(call, 0, i % study->lanes, i % study->lanes);
    return status;
}

static int use_device(weir_call *call, double seconds, int64_t *free_from)
{
    int64_t now = sim_now();
    *free_from = (*free_from > now ? *free_from : now) + (int64_t)(seconds * BASE_SECOND);
    weir_device_time(call, seconds);
    return weir_sleep(call, (double)(*free_from - now) / BASE_SECOND);
}

static int work(weir_call *call)
{
    struct study *study = weir_context(call);
    int rank = study->rank_of[weir_tag(call, 0)] = weir_rank(call);
    study->late_records +=
        sim_now() < study->end && sim_now() >= study->end - SECONDS * (int64_t)BASE_SECOND / 3;
    if (study->on_device[rank] > 0)
        return use_device(call, study->on_device[rank], &study->device_free[rank]);
    sim_work(study->on_core * BASE_SECOND);
    return WEIR_OK;
}

static weir_net *build_lanes(struct study *study)
{
    return weir_serial(weir_box_with(.name = "make", .signature = "-> (<lane>, <n>)", .call = make,
                                     .context = study),
                       weir_split(weir_box_with(.name = "work", .signature = "(<n>) -> (<never>)",
                                                .call = work, .context = study),
                                  "<lane>"));
}

/* ---- Lanes that go round a loop as often as they can, each by itself. */

static int start_lanes(weir_call *call)
{
    struct study *study = weir_context(call);
    int status = WEIR_OK;
    study->end = sim_now() + SECONDS * (int64_t)BASE_SECOND;
    for (int i = 0; i < LANES && status == WEIR_OK; i++)
        status = weir_emit(call, 0, i, i);
    return status;
}

static int sweep(weir_call *call)
{
    const struct study *study = weir_context(call);
    int status = work(call);
    weir_step(call);
    return status == WEIR_OK && sim_now() < study->end ? weir_emit(call, 0, weir_tag(call, 0))
                                                       : status;
}

static weir_net *build_loop(struct study *study)
{
    weir_net *box = weir_box_with(.name = "work", .signature = "(<n>) -> (<n>)", .call = sweep,
                                  .context = study);
    return weir_serial(weir_box_with(.name = "make", .signature = "-> (<lane>, <n>)",
                                     .call = start_lanes, .context = study),
                       weir_feedback(weir_split(box, "<lane>"), "{<n>, <lane>}"));
}

/* ---- A farm of large records. */

enum { CHUNK = 100000 };

static int make_chunks(weir_call *call)
{
    struct study *study = weir_context(call);
    weir_field *chunk = weir_field_new(NULL, CHUNK);
    int status = chunk ? WEIR_OK : WEIR_FAILED;
    if (chunk)
        memset(weir_data(chunk), 0, CHUNK);
    study->end = sim_now() + BASE_SECOND / 2;
    while (sim_now() < study->end && status == WEIR_OK)
        status = weir_emit(call, 0, (const weir_field *)chunk);
    weir_field_release(chunk);
    return status;
}

static int pass(weir_call *call)
{
    struct study *study = weir_context(call);
    sim_work(study->on_core * BASE_SECOND);
    if (weir_rank(call))
        study->last_away = sim_now();
    return weir_emit(call, 0, weir_get(call, 0));
}

static int drop(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static weir_net *build_farm(struct study *study)
{
    return weir_serial(weir_box_with(.name = "make", .signature = "-> (data)", .call = make_chunks,
                                     .context = study),
                       weir_replicate(weir_box_with(.name = "pass", .signature = "(data) -> (data)",
                                                    .call = pass, .context = study)),
                       weir_box("drop", "(data) ->", drop));
}

static void be_rank(int rank, struct transport *transport, void *context)
{
    struct study *study = context;
    const weir_options options = {sizeof options, .placement = study->placement};
    const struct snet_launch launch = {transport, .is_main = true};
    weir_run *run;
    if (snet_start(study->build(study), &options, &launch, &run, NULL) == WEIR_OK &&
        snet_await_end(&run->core.outcome, -1) && snet_status_of(&run->core) == WEIR_OK &&
        rank == 0) {
        const struct monitor_counters *counters = &run->statistics.counters;
        study->weight = counters->work[MONITOR_WHOLE] / counters->inputs[MONITOR_WHOLE];
    }
    weir_free(run);
}

static struct study run_study(struct study study)
{
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, study.ranks, true, NULL), WEIR_OK);
    for (int pair = 0; pair < study.ranks * study.ranks; pair++)
        platform.bandwidth[pair] = 1e10;
    for (mapper_node *node = platform.nodes; node < platform.nodes + study.ranks; node++) {
        node->cores = study.cores ? study.cores : 1;
        node->send_seconds_per_byte = node->receive_seconds_per_byte = study.byte_cost;
    }
    if (study.speed_of_last > 0)
        platform.nodes[study.ranks - 1].speed = study.speed_of_last;
    study.lanes = study.lanes ? study.lanes : LANES;
    const struct sim_settings settings = {&platform, 1, .noise = 0.03,
                                          .time_limit = 60 * (int64_t)BASE_SECOND};
    assert_int_equal(sim_run(&settings, be_rank, &study, NULL), WEIR_OK);
    mapper_platform_free(&platform);
    assert_true(study.weight > 0);
    return study;
}

static int lanes_on(const struct study *study, int rank)
{
    int count = 0;
    for (int lane = 0; lane < study->lanes; lane++)
        count += study->rank_of[lane] == rank;
    return count;
}

static void assert_rate(const struct study *study, double ideal)
{
    assert_in_range(study->late_records * 3 / SECONDS, (int)(0.9 * ideal), (int)(1.03 * ideal));
}

static void time_on_a_device_is_part_of_a_weight(void **state)
{
    (void)state;
    struct study study =
        run_study((struct study){build_lanes, 2, .on_device = {2e-3, 2e-3}, .lanes = 1});
    assert_in_range((int)(study.weight * 1e6), 1950, 2100);
}

static void a_device_gets_work_by_its_speed(void **state)
{
    (void)state;
    const struct {
        double seconds;
        int lanes;
    } devices[] = {{1e-3 / 3, 9}, {3e-3, 3}, {0.02, 0}};
    for (size_t i = 0; i < COUNT(devices); i++) {
        for (int owner = 0; owner < 4; owner++) {
            struct study study = {build_lanes, 2, .placement = owner / 2 ? "single" : "auto",
                                  .on_core = 1e-3};
            study.on_device[owner % 2] = devices[i].seconds;
            study = run_study(study);
            assert_int_equal(lanes_on(&study, owner % 2), devices[i].lanes);
            assert_rate(&study, LANES / ((LANES - devices[i].lanes) * 1e-3));
        }
    }
}

/* The device is as quick as a core, so it matches a quarter of the other rank. */
static void workers_share_their_ranks_device(void **state)
{
    (void)state;
    struct study study = run_study(
        (struct study){build_lanes, 2, .cores = 3, .on_core = 1e-3, .on_device = {0, 1e-3}});
    assert_int_equal(lanes_on(&study, 1), 3);
    assert_rate(&study, 4000);
}

/* Every rank is fully busy in any placement. */
static void lanes_that_run_ahead_are_placed_by_the_cost_of_a_step(void **state)
{
    (void)state;
    struct study study =
        run_study((struct study){build_loop, 2, .speed_of_last = 0.5, .on_core = 1e-3});
    assert_int_equal(lanes_on(&study, 1), 4);
    study = run_study((struct study){build_loop, 3, .on_core = 1e-3, .on_device = {0, 0.5e-3}});
    assert_int_equal(lanes_on(&study, 1), 6);
    assert_int_equal(lanes_on(&study, 2), 3);
}

/* There and back, a record costs rank 0 some 200 us. */
static void a_farm_comes_home_at_once_if_feeding_it_costs_more(void **state)
{
    (void)state;
    struct study study =
        run_study((struct study){build_farm, 2, .on_core = 150e-6, .byte_cost = 1e-9});
    assert_in_range(study.last_away - (study.end - BASE_SECOND / 2), 1, 60 * BASE_MS);
    study = run_study((struct study){build_farm, 2, .on_core = 600e-6, .byte_cost = 1e-9});
    assert_true(study.last_away > study.end - 10 * BASE_MS);
}

static int misreport(weir_call *call)
{
    double amount = *(double *)weir_context(call);
    (amount < 0 ? weir_device_time : weir_demand)(call, amount);
    return WEIR_OK;
}

static void be_misreporting_rank(int rank, struct transport *transport, void *amount)
{
    (void)rank;
    weir_net *net = weir_serial(weir_box_with(.name = "odd", .signature = "-> (data)",
                                              .call = misreport, .context = amount),
                                weir_box("drop", "(data) ->", drop));
    weir_run *run;
    weir_error error;
    assert_int_equal(snet_start(net, &(weir_options){.size = sizeof(weir_options)},
                                &(struct snet_launch){.transport = transport}, &run, NULL),
                     WEIR_OK);
    assert_int_equal(weir_wait(run, &error), WEIR_FAILED);
    assert_non_null(strstr(error.message, *(double *)amount < 0 ? "it reports a device time of -1"
                                                                : "it reports a demand of nan"));
    weir_free(run);
}

static void a_number_that_makes_no_sense_fails_the_run(void **state)
{
    (void)state;
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, 1, true, NULL), WEIR_OK);
    const struct sim_settings settings = {&platform, 1, .time_limit = BASE_SECOND};
    assert_int_equal(sim_run(&settings, be_misreporting_rank, &(double){-1}, NULL), WEIR_OK);
    assert_int_equal(sim_run(&settings, be_misreporting_rank, &(double){NAN}, NULL), WEIR_OK);
    mapper_platform_free(&platform);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(time_on_a_device_is_part_of_a_weight),
        cmocka_unit_test(a_device_gets_work_by_its_speed),
        cmocka_unit_test(a_farm_comes_home_at_once_if_feeding_it_costs_more),
        cmocka_unit_test(a_number_that_makes_no_sense_fails_the_run),
        cmocka_unit_test(workers_share_their_ranks_device),
        cmocka_unit_test(lanes_that_run_ahead_are_placed_by_the_cost_of_a_step)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
