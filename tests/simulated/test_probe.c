/* The whole probe, on simulated links whose true figures are known. */
#include "base/clock.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"
#include "tools/simulation/costs.h"
#include "transport/probe.h"

#include <math.h>

struct result {
    struct transport_probe probe;
    double seconds;
};

static void take_part(int rank, struct transport *transport, void *result)
{
    struct transport_probe probe;
    int64_t start = base_now();
    if (transport_probe(transport, &probe, NULL) == WEIR_OK && rank == 0)
        *(struct result *)result =
            (struct result){probe, (double)(base_now() - start) / BASE_SECOND};
    else
        transport_probe_free(&probe);
    transport_close(transport, 60 * (int64_t)BASE_SECOND);
}

struct link {
    double bandwidth, latency;
};

static double card; /* bytes a second through each host's, or 0 for any number */

/* Checks every link, and returns the seconds that the probe took. */
static double check_probe(int ranks, struct link (*link_of)(int a, int b), int pairs)
{
    const double polling = 60e-6; /* what a latency may owe to the ranks themselves */
    /* Blocks that queue at a busy card come late and in bunches. */
    const double factor = card > 0 ? 3 : 1.05;
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, ranks, true, NULL), WEIR_OK);
    for (int a = 0; a < ranks; a++) {
        platform.nodes[a].nic = card;
        for (int b = 0; b < a; b++) {
            struct link link = link_of(a, b);
            platform.bandwidth[a * ranks + b] = platform.bandwidth[b * ranks + a] = link.bandwidth;
            platform.latency[a * ranks + b] = platform.latency[b * ranks + a] = link.latency;
        }
    }
    struct result result = {0};
    const struct sim_settings settings = {&platform, 1, .time_limit = 60 * (int64_t)BASE_SECOND};
    assert_int_equal(sim_run(&settings, take_part, &result, NULL), WEIR_OK);
    assert_int_equal(result.probe.pairs_measured, pairs);
    for (int pair = 0; result.probe.bandwidth && pair < ranks * ranks; pair++) {
        double bandwidth = platform.bandwidth[pair], latency = platform.latency[pair];
        double slack = 0.05 * latency + polling + SIM_BLOCK_HEADERS / fmax(bandwidth, 1);
        if (!(result.probe.bandwidth[pair] <= factor * bandwidth &&
              factor * result.probe.bandwidth[pair] >= bandwidth &&
              fabs(result.probe.latency[pair] - latency) <= slack))
            fail_msg("found %g bytes/s and %g s in place of %g and %g",
                     result.probe.bandwidth[pair], result.probe.latency[pair], bandwidth, latency);
    }
    transport_probe_free(&result.probe);
    mapper_platform_free(&platform);
    return result.seconds;
}

static struct link the_link;

static struct link all_alike(int a, int b)
{
    (void)a, (void)b;
    return the_link;
}

static void links_of_any_speed_and_delay_are_measured(void **state)
{
    (void)state;
    const double bandwidths[] = {1.25e6, 6e6, 2.5e7, 1.25e8, 3e8, 1.25e9};
    const double latencies[] = {0, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2};
    for (size_t i = 0; i < COUNT(bandwidths); i++) {
        for (size_t j = 0; j < COUNT(latencies); j++) {
            the_link = (struct link){bandwidths[i], latencies[j]};
            double seconds = check_probe(2, all_alike, 1);
            assert_true(seconds < 0.08 + 34 * latencies[j]);
        }
    }
}

static struct link each_differs(int a, int b)
{
    return (struct link){2e6 + 1e5 * a * (b + 1), a == 9 && b == 4 ? 0.02 : 1e-5 * (a + b)};
}

static void sixteen_hosts_have_every_pair_measured(void **state)
{
    (void)state;
    check_probe(16, each_differs, 16 * 15 / 2);
}

static struct link two_sites(int a, int b)
{
    return (struct link){5e6, a / 8 == b / 8 ? 0 : 0.03};
}

static void far_hosts_are_measured_together(void **state)
{
    (void)state;
    assert_true(check_probe(16, two_sites, 16 * 15 / 2) < 7);
    the_link = (struct link){5e6, 0.02};
    check_probe(12, all_alike, 12 * 11 / 2);
}

static int near_hosts;

static struct link some_are_slow(int a, int b)
{
    bool slow = (3 * a + 5 * b) % 11 == 0;
    return (struct link){slow ? 1e6 + 1e5 * b : 1e8,
                         (a < near_hosts) == (b < near_hosts) ? 0 : 0.03};
}

static void slow_links_to_far_hosts_are_all_found(void **state)
{
    (void)state;
    for (near_hosts = 8; near_hosts < 16; near_hosts += 3)
        check_probe(16, some_are_slow, 16 * 15 / 2);
}

static void links_that_share_a_card_are_not_taken_for_slow(void **state)
{
    (void)state;
    card = 1.5e8;
    for (near_hosts = 8; near_hosts < 16; near_hosts += 7)
        check_probe(16, some_are_slow, 16 * 15 / 2);
    card = 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(links_of_any_speed_and_delay_are_measured),
        cmocka_unit_test(sixteen_hosts_have_every_pair_measured),
        cmocka_unit_test(far_hosts_are_measured_together),
        cmocka_unit_test(slow_links_to_far_hosts_are_all_found),
        cmocka_unit_test(links_that_share_a_card_are_not_taken_for_slow),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
