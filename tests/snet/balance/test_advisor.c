/* The advisor and its policy on a simulated cluster, whose best placement is found by trying all.
 */
#include "base/random.h"
#include "snet/balance/advisor.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { STAGES = 8, TASKS = STAGES + 2, MOST_RANKS = 3 };

/* A source, stages and a sink in a row. The advisor is told only what samples would tell it. */
struct world {
    int ranks;
    double seconds[TASKS], bytes[TASKS], state_bytes;
    double speed[MOST_RANKS], share[MOST_RANKS], bandwidth[MOST_RANKS][MOST_RANKS];
    double source_rate;
    double latency_factor; /* on the throughput of any placement that uses a link */
    double noise;          /* of each count in each round */
    uint64_t random;

    int homes[TASKS], pins[TASKS];
    bool moved;
    int remappings, taken_back;
    double now, first_move, last_move;
    char reason[512];

    struct monitor_counters counters;
    struct monitor_cluster cluster;
    struct snet_advisor advisor;
};

static bool describe(void *context, struct monitor_task *task)
{
    (void)context;
    task->family = task->id;
    task->is_source = task->id == 0;
    task->pin = task->id % (TASKS - 1) ? -1 : 0;
    return (task->name = strdup("stage"));
}

static struct world *new_world(int ranks, uint64_t seed)
{
    struct world *world = test_calloc(1, sizeof *world);
    *world = (struct world){.ranks = ranks,
                            .source_rate = INFINITY,
                            .latency_factor = 1,
                            .noise = 0.05,
                            .random = seed,
                            .counters.describe = describe};
    assert_int_equal(monitor_cluster_create(&world->cluster, ranks, NULL), WEIR_OK);
    for (int i = 0; i < TASKS; i++) {
        assert_int_equal(monitor_enter_task(&world->counters, i), i);
        world->pins[i] = world->counters.tasks[i].pin;
        world->seconds[i] = world->pins[i] < 0 ? 200e-6 : 1e-7;
    }
    for (int a = 0; a < ranks; a++) {
        world->speed[a] = world->share[a] = 1;
        for (int b = 0; b < a; b++) {
            struct monitor_link *link = monitor_link(&world->cluster, a, b);
            link->bandwidth = link->probed = world->bandwidth[a][b] = 25e6;
        }
    }
    return world;
}

static void free_world(struct world *world)
{
    monitor_counters_free(&world->counters);
    monitor_cluster_free(&world->cluster);
    snet_advisor_free(&world->advisor);
    test_free(world);
}

struct loads {
    double rate, seconds[MOST_RANKS], bytes[MOST_RANKS][MOST_RANKS];
};

static struct loads loads_of(const struct world *world, const int *homes)
{
    struct loads loads = {.rate = INFINITY};
    bool spread = false;
    for (int i = 0; i < TASKS; i++) {
        int a = homes[i], b = homes[i + (i < TASKS - 1)];
        loads.seconds[a] += world->seconds[i] / world->speed[a] / world->share[a];
        loads.bytes[a > b ? a : b][a > b ? b : a] += world->bytes[i] + 16;
        spread |= a != b;
    }
    for (int a = 0; a < world->ranks; a++) {
        loads.rate = fmin(loads.rate, 1 / loads.seconds[a]);
        for (int b = 0; b < a; b++)
            loads.rate = fmin(loads.rate, world->bandwidth[a][b] / loads.bytes[a][b]);
    }
    loads.rate = fmin(loads.rate * (spread ? world->latency_factor : 1), world->source_rate);
    return loads;
}

static double share_of_best(const struct world *world)
{
    double best = 0;
    int homes[TASKS] = {0};
    for (int code = 0; code < pow(world->ranks, STAGES); code++) {
        for (int i = 1, rest = code; i <= STAGES; i++, rest /= world->ranks)
            homes[i] = rest % world->ranks;
        best = fmax(best, loads_of(world, homes).rate);
    }
    return loads_of(world, world->homes).rate / best;
}

static uint64_t noisy(struct world *world, double value)
{
    double spread = world->noise * (2 * base_random_unit(&world->random) - 1);
    return (uint64_t)(value * (1 + spread) + base_random_unit(&world->random));
}

static void add_sample(struct world *world, int rank, const struct loads *loads, double seconds)
{
    struct monitor_task_sample tasks[TASKS];
    struct monitor_stream_sample streams[TASKS];
    struct monitor_peer_sample peers[MOST_RANKS];
    double time = seconds * 1e9, used = loads->rate * loads->seconds[rank];
    /* A worker that often sleeps loses less to a rival than one that never does. */
    double cpu = used * world->share[rank], lost = used > 0.9 ? used - cpu : (used - cpu) / 4;
    struct monitor_rank_sample counts = {
        .rank = rank,
        .elapsed = time,
        .busy = (cpu + lost) * time,
        .lost = noisy(world, lost * time),
        .idle = world->share[rank] < 1 ? 0 : fmax(1 - used, 0) * time,
        .held = rank == 0 && loads->rate < world->source_rate ? time : 0,
        .sources_left = rank == 0};
    for (int i = 0; i < TASKS; i++) {
        if (world->homes[i] != rank)
            continue;
        uint64_t records = noisy(world, loads->rate * seconds);
        uint64_t busy = noisy(world, records * world->seconds[i] / world->speed[rank] * 1e9);
        tasks[counts.task_count++] =
            (struct monitor_task_sample){i, records, busy, world->state_bytes};
        if (i < TASKS - 1)
            streams[counts.stream_count++] = (struct monitor_stream_sample){
                i, i + 1, MONITOR_FORWARD, records, records * world->bytes[i], 0};
    }
    for (int peer = 0; peer < rank; peer++) {
        double rate = loads->rate * loads->bytes[rank][peer];
        peers[counts.peer_count++] = (struct monitor_peer_sample){
            peer, 0, rate * seconds, rate > 0.99 * world->bandwidth[rank][peer] ? time : 0};
    }
    struct monitor_sample sample = {&counts, tasks, streams, peers};
    assert_true(monitor_counters_add(&world->counters, &sample, world->cluster.ranks[rank].speed));
    monitor_cluster_add(&world->cluster, &sample);
}

static void run_until(struct world *world, double end)
{
    while (world->now < end) {
        const struct snet_policy *policy = &world->advisor.policy;
        double longest = policy->on_trial || policy->loss > 0 ? 0.05 : 0.1;
        double seconds = fmin(fmax(world->now / 16, 0.02), longest);
        struct loads loads = loads_of(world, world->homes);
        world->now += seconds;
        monitor_counters_begin_round(&world->counters, seconds);
        monitor_cluster_begin_round(&world->cluster, seconds, MONITOR_SHORTEST_MEMORY);
        for (int rank = 0; rank < world->ranks; rank++)
            add_sample(world, rank, &loads, seconds);
        monitor_cluster_correct(&world->cluster, seconds);

        struct snet_question question = {&world->counters, &world->cluster, world->homes,
                                         world->pins, .moving = world->moved};
        struct snet_advice advice;
        assert_int_equal(snet_advise(&world->advisor, &question, &advice, NULL), WEIR_OK);
        world->advisor.last_search_cost = 1e-3; /* whatever this machine took */
        world->moved = advice.placement;
        if (!advice.placement)
            continue;
        memcpy(world->homes, advice.placement, sizeof world->homes);
        memcpy(world->reason, advice.reason, sizeof world->reason);
        world->first_move = world->remappings++ ? world->first_move : world->now;
        world->last_move = world->now;
        world->taken_back += strstr(advice.reason, "taken back") != NULL;
    }
}

static void assert_near_best(const struct world *world, double least)
{
    if (share_of_best(world) < least)
        fail_msg("%.0f%% of the best at %.2f s; the last of %d remappings was at %.2f s: %s",
                 100 * share_of_best(world), world->now, world->remappings, world->last_move,
                 world->reason);
}

static void randomise_stages(struct world *world)
{
    for (int i = 1; i <= STAGES; i++) {
        world->seconds[i] = 50e-6 + 400e-6 * base_random_unit(&world->random);
        world->bytes[i] = base_random_below(&world->random, 3) ? 65536 : 512;
    }
}

static void a_large_gain_is_taken_at_once(void **state)
{
    (void)state;
    struct world *world = new_world(2, 1);
    run_until(world, 0.1);
    assert_near_best(world, 0.99);
    assert_contains(world->reason, "node n0 was the limit");
    free_world(world);
}

static void random_pipelines_settle_near_the_best_and_stay(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct world *world = new_world(2 + (seed % 3 == 0), seed);
        randomise_stages(world);
        world->share[1] = seed % 2 ? 0.5 : 1;
        run_until(world, 3);
        assert_near_best(world, 0.95);
        run_until(world, 60);
        if (world->last_move > 3)
            fail_msg("seed %d moved at %.1f s: %s", (int)seed, world->last_move, world->reason);
        free_world(world);
    }
}

static void it_follows_a_shift_in_the_costs(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 20; seed++) {
        struct world *world = new_world(2, seed);
        randomise_stages(world);
        run_until(world, 8);
        randomise_stages(world);
        run_until(world, 10);
        assert_near_best(world, 0.9);
        free_world(world);
    }
}

static void it_yields_to_a_rival_and_returns_when_that_ends(void **state)
{
    (void)state;
    struct world *world = new_world(2, 3);
    run_until(world, 5);
    world->share[1] = 0.5;
    run_until(world, 7);
    assert_near_best(world, 0.99);
    int remappings = world->remappings;
    run_until(world, 30);
    assert_int_equal(world->remappings, remappings);
    world->share[1] = 1;
    run_until(world, 32);
    assert_near_best(world, 0.99);
    free_world(world);
}

static void a_small_gain_is_left(void **state)
{
    (void)state;
    struct world *world = new_world(2, 4);
    for (int i = 1; i <= STAGES; i++)
        world->seconds[i] = i == 1 ? 1e-3 : 2e-6;
    run_until(world, 20);
    assert_true(share_of_best(world) < 0.99);
    assert_int_equal(world->remappings, 0);
    free_world(world);
}

static void nothing_moves_while_the_source_is_the_limit(void **state)
{
    (void)state;
    struct world *world = new_world(2, 5);
    world->source_rate = 400; /* one rank could take 625 */
    run_until(world, 10);
    assert_int_equal(world->remappings, 0);
    assert_true(world->advisor.source_limited);
    world->source_rate = 2000;
    run_until(world, 11);
    assert_near_best(world, 0.99);
    free_world(world);
}

static void heavy_state_waits_until_moving_would_have_paid(void **state)
{
    (void)state;
    struct world *world = new_world(2, 6);
    world->state_bytes = 25e6; /* a second on the link for each of four stages */
    run_until(world, 10);
    assert_in_range(world->first_move, 3, 6);
    assert_near_best(world, 0.99);
    free_world(world);
}

static void a_change_that_does_not_help_is_taken_back_for_good(void **state)
{
    (void)state;
    struct world *world = new_world(2, 7);
    world->latency_factor = 0.4;
    run_until(world, 55);
    assert_int_equal(world->remappings, 2);
    assert_int_equal(world->taken_back, 1);
    assert_true(world->last_move < 1);
    assert_near_best(world, 0.99);

    world->latency_factor = 1;
    for (int i = 1; i <= STAGES; i++)
        world->seconds[i] *= 3;
    run_until(world, 57);
    assert_near_best(world, 0.99);
    free_world(world);
}

static void ranks_that_only_wait_for_one_another_are_gathered(void **state)
{
    (void)state;
    struct world *world = new_world(2, 8);
    world->latency_factor = 0.2;
    for (int i = 1; i <= STAGES; i++)
        world->homes[i] = i % 2;
    run_until(world, 3);
    assert_near_best(world, 0.99);
    free_world(world);
}

static void a_wrong_speed_is_corrected(void **state)
{
    (void)state;
    struct world *world = new_world(2, 9);
    world->speed[1] = 3;
    run_until(world, 3);
    assert_float_equal(world->cluster.ranks[1].speed, 3, 0.3);
    assert_near_best(world, 0.99);
    free_world(world);
}

static void a_wrong_bandwidth_is_corrected(void **state)
{
    (void)state;
    struct world *world = new_world(2, 10);
    for (int i = 1; i < STAGES; i++)
        world->bytes[i] = i == 5 ? 100 : 4000;
    world->bandwidth[1][0] = 3e6;
    run_until(world, 3);
    assert_float_equal(monitor_link(&world->cluster, 0, 1)->bandwidth, 3e6, 0.3e6);
    assert_near_best(world, 0.99);
    free_world(world);
}

/* Two lanes on each rank, which deals out records of very unequal cost as they are wanted. */
static void a_spread_farm_is_left_alone(void **state)
{
    (void)state;
    enum { LANES = 4 };
    struct world *world = new_world(2, 11);
    for (int lane = 1; lane <= LANES; lane++) {
        world->counters.tasks[lane].in_farm = true;
        world->counters.tasks[lane].family = 1;
        world->homes[lane] = lane % 2;
    }
    for (int round = 0; round < 600; round++) {
        monitor_counters_begin_round(&world->counters, 0.05);
        for (int rank = 0; rank < 2; rank++) {
            /* One rank often waits for the other, to keep the order. */
            uint64_t busy = rank == round / 40 % 2 ? 36e6 : 50e6;
            uint64_t lane = 2 - rank + 2 * base_random_below(&world->random, 2);
            lane = base_random_below(&world->random, 4) ? lane : 2 - (uint64_t)rank;
            struct monitor_task_sample tasks[] = {{.task = 0, .records = 1},
                                                  {.task = lane, .records = 1, .busy = busy}};
            struct monitor_stream_sample stream = {.to = lane, .records = 1};
            struct monitor_rank_sample counts = {.task_count = 2, .stream_count = 1};
            assert_true(monitor_counters_add(
                &world->counters,
                &(struct monitor_sample){.rank = &counts, .tasks = tasks, .streams = &stream}, 1));
        }
        struct snet_question question = {&world->counters, &world->cluster, world->homes,
                                         .pins = world->pins};
        struct snet_advice advice;
        assert_int_equal(snet_advise(&world->advisor, &question, &advice, NULL), WEIR_OK);
        if (advice.placement)
            fail_msg("round %d: %s", round, advice.reason);
    }
    free_world(world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_gain_is_taken_at_once),
        cmocka_unit_test(random_pipelines_settle_near_the_best_and_stay),
        cmocka_unit_test(it_follows_a_shift_in_the_costs),
        cmocka_unit_test(it_yields_to_a_rival_and_returns_when_that_ends),
        cmocka_unit_test(a_small_gain_is_left),
        cmocka_unit_test(nothing_moves_while_the_source_is_the_limit),
        cmocka_unit_test(heavy_state_waits_until_moving_would_have_paid),
        cmocka_unit_test(a_change_that_does_not_help_is_taken_back_for_good),
        cmocka_unit_test(ranks_that_only_wait_for_one_another_are_gathered),
        cmocka_unit_test(a_spread_farm_is_left_alone),
        cmocka_unit_test(a_wrong_speed_is_corrected),
        cmocka_unit_test(a_wrong_bandwidth_is_corrected),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
