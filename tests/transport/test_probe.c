/* The probe on the local back end, whose caps are the known answer. */
#include <math.h>

#include "base/clock.h"
#include "tests/support/test.h"
#include "tests/transport/traffic.h"
#include "transport/probe.h"

enum { MAX_RANKS = 40, ATTEMPTS = 5 };

static void take_part(struct transport *transport, void *result)
{
    struct transport_probe probe;
    require(transport_probe(transport, &probe, NULL) == WEIR_OK);
    for (int rank = 0; rank < probe.rank_count; rank++)
        require(probe.ranks[rank].speed > 0 && probe.ranks[rank].share > 0 &&
                probe.ranks[rank].share <= 1 && probe.ranks[rank].host_name[0]);
    if (transport_rank(transport) == 0)
        *(struct transport_probe *)result = probe;
    else
        transport_probe_free(&probe);
    traffic_run(transport, &(struct traffic_plan){.messages = 2, .neighbours = 2, .largest = 99});
}

static struct transport_probe probe_with(int ranks, double (*cap)(int from, int to))
{
    struct transport *transports[MAX_RANKS];
    assert_int_equal(transport_open_local(ranks, 1, 0, transports, NULL), WEIR_OK);
    for (int from = 0; cap && from < ranks; from++)
        for (int to = 0; to < ranks; to++)
            transport_limit_local(transports[from], to, cap(from, to));
    struct transport_probe probe;
    on_every_rank(transports, ranks, take_part, &probe);
    return probe;
}

/* A busy machine can hold a link below its cap, so each pair has several chances to show it. */
static void expect_caps(int ranks, double (*cap)(int from, int to), int pairs)
{
    bool seen[MAX_RANKS * MAX_RANKS] = {false};
    int missing = ranks * (ranks - 1);
    for (int attempt = 0; attempt < ATTEMPTS && missing; attempt++) {
        struct transport_probe probe = probe_with(ranks, cap);
        assert_int_equal(probe.host_count, ranks);
        assert_int_equal(probe.pairs_measured, pairs);
        for (int i = 0; i < ranks * ranks; i++) {
            bool right = fabs(probe.bandwidth[i] / cap(i / ranks, i % ranks) - 1) < 0.15;
            missing -= right && !seen[i];
            seen[i] |= right;
        }
        transport_probe_free(&probe);
    }
    assert_int_equal(missing, 0);
}

static double each_pair_differs(int from, int to)
{
    return 4e5 + 1e5 * (from + 1) * (to + 1);
}

static void a_few_hosts_have_every_pair_measured(void **state)
{
    (void)state;
    for (int ranks = 2; ranks <= 6; ranks++)
        expect_caps(ranks, each_pair_differs, ranks * (ranks - 1) / 2);
}

static double two_slow_hosts(int from, int to)
{
    return from % 10 == 3 || to % 10 == 3 ? 5e5 : 1e6;
}

static void many_hosts_have_the_rest_inferred(void **state)
{
    (void)state;
    expect_caps(16, two_slow_hosts, 5 * 8);
}

static void one_host_needs_one_pair(void **state)
{
    (void)state;
    for (int ranks = 1; ranks <= MAX_RANKS; ranks += MAX_RANKS - 1) {
        struct transport_probe probe = probe_with(ranks, NULL);
        assert_int_equal(probe.host_count, 1);
        assert_int_equal(probe.pairs_measured, ranks > 1);
        for (int i = 0; i < ranks * ranks; i++)
            assert_true((probe.bandwidth[i] > 0) == (i / ranks != i % ranks));
        assert_true((probe.ranks[ranks - 1].send_cost > 0) == (ranks > 1));
        transport_probe_free(&probe);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_few_hosts_have_every_pair_measured),
        cmocka_unit_test(many_hosts_have_the_rest_inferred),
        cmocka_unit_test(one_host_needs_one_pair),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
