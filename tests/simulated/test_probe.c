/* The whole probe, on simulated links whose true figures are known. */
#include "base/clock.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"
#include "transport/probe.h"

#include <math.h>

enum { RANKS = 4 };

static void take_part(int rank, struct transport *transport, void *result)
{
    struct transport_probe probe;
    if (transport_probe(transport, &probe, NULL) == WEIR_OK && rank == 0)
        *(struct transport_probe *)result = probe;
    else
        transport_probe_free(&probe);
    transport_close(transport, 60 * (int64_t)BASE_SECOND);
}

static void assert_near(double found, double truth, double share)
{
    if (!(fabs(found - truth) <= share * truth))
        fail_msg("found %g in place of %g", found, truth);
}

static void links_of_any_speed_are_measured(void **state)
{
    (void)state;
    const double bandwidths[] = {1.25e6, 6e6, 2.5e7, 6e7, 1.25e8, 3e8};
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, RANKS, true, NULL), WEIR_OK);
    for (int a = 0, link = 0; a < RANKS; a++)
        for (int b = 0; b < a; b++, link++)
            platform.bandwidth[a * RANKS + b] = platform.bandwidth[b * RANKS + a] =
                bandwidths[link];
    struct transport_probe probe = {0};
    const struct sim_settings settings = {&platform, 1, .time_limit = BASE_SECOND};
    assert_int_equal(sim_run(&settings, take_part, &probe, NULL), WEIR_OK);
    assert_int_equal(probe.pairs_measured, COUNT(bandwidths));
    for (int pair = 0; probe.bandwidth && pair < RANKS * RANKS; pair++)
        assert_near(probe.bandwidth[pair], platform.bandwidth[pair], 0.05);
    transport_probe_free(&probe);
    mapper_platform_free(&platform);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(links_of_any_speed_are_measured)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
