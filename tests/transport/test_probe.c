/* The probe on the local back end. Its messages are real, but what it reads off a link is replaced
 * by the link's cap, so that nothing depends on timing. `tools/bench transport probe` measures how
 * near real readings come. */
#include <math.h>

#include "base/clock.h"
#include "base/random.h"
#include "tests/support/test.h"
#include "tests/transport/traffic.h"
#include "transport/gauge.h"
#include "transport/probe.h"

enum { MAX_RANKS = 40 };

static double (*cap)(int from, int to); /* or NULL */

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
__typeof__(gauge_links) __real_gauge_links;

int __wrap_gauge_links(struct transport *transport, enum gauge_kind kind, const int *peers,
                       int count, struct gauge_reading *readings, weir_error *error)
{
    int status = __real_gauge_links(transport, kind, peers, count, readings, error);
    for (int i = 0; i < count; i++) {
        bool met = peers[i] >= 0 && kind != GAUGE_LATENCY_ONLY;
        bool receives = met && transport_rank(transport) > peers[i];
        require((readings[i].bytes > 0) == (peers[i] >= 0) &&
                (readings[i].bandwidth > 0) == receives);
        if (cap && receives)
            readings[i].bandwidth = cap(peers[i], transport_rank(transport));
        readings[i].latency = 0;
    }
    return status;
}
/* NOLINTEND(bugprone-reserved-identifier) */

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

static struct transport_probe probe_with(int ranks, double (*caps)(int from, int to))
{
    cap = caps;
    struct transport *transports[MAX_RANKS];
    assert_int_equal(transport_open_local(ranks, 1, 0, transports, NULL), WEIR_OK);
    for (int from = 0; cap && from < ranks; from++)
        for (int to = 0; to < ranks; to++)
            transport_limit_local(transports[from], to, cap(from, to));
    struct transport_probe probe;
    on_every_rank(transports, ranks, take_part, &probe);
    return probe;
}

static void expect_caps(int ranks, double (*caps)(int from, int to), int pairs)
{
    struct transport_probe probe = probe_with(ranks, caps);
    assert_int_equal(probe.host_count, ranks);
    assert_int_equal(probe.pairs_measured, pairs);
    for (int from = 0; from < ranks; from++)
        for (int to = 0; to < ranks; to++)
            assert_true(probe.bandwidth[from * ranks + to] == (from == to ? 0 : caps(from, to)));
    transport_probe_free(&probe);
}

static double each_pair_differs(int from, int to)
{
    return 4e5 + 1e5 * (from + 1) * (to + 1);
}

static void a_few_hosts_have_every_pair_measured(void **state)
{
    (void)state;
    for (int ranks = 2; ranks <= 8; ranks++)
        expect_caps(ranks, each_pair_differs, ranks * (ranks - 1) / 2);
}

static double two_slow_hosts(int from, int to)
{
    return from % 10 == 3 || to % 10 == 3 ? 5e5 : 1e6;
}

static void many_hosts_have_the_rest_inferred(void **state)
{
    (void)state;
    expect_caps(18, two_slow_hosts, 5 * 9);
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

/* A token bucket that starts full, and fills again while the receiver is off its core. */
static void bursts_and_stalls_do_not_change_the_bandwidth(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 200; seed++) {
        uint64_t random = seed;
        double rate = 1e6 * pow(1000, base_random_unit(&random));
        const int64_t gap = 400 * BASE_US;
        int stall = 10 + (int)base_random_below(&random, GAUGE_MAX_NOTES - 10);
        struct gauge_note notes[GAUGE_MAX_NOTES] = {{0}};
        for (int i = 1; i < GAUGE_MAX_NOTES; i++) {
            int64_t running = gap + (int64_t)base_random_below(&random, gap / 2);
            bool bursts = i <= 2 || i == stall + 1 || i == stall + 2;
            double bytes = (bursts ? 5 : 1) * rate * (double)running / BASE_SECOND;
            notes[i].time = notes[i - 1].time + running + (i == stall ? 50 * gap : 0);
            notes[i].bytes = notes[i - 1].bytes + (uint64_t)bytes;
        }
        double found = gauge_bandwidth(notes, GAUGE_MAX_NOTES);
        if (fabs(found / rate - 1) > 0.01)
            fail_msg("seed %d: %g in place of %g", (int)seed, found, rate);
    }
    assert_true(gauge_bandwidth(&(struct gauge_note){1, 1}, 1) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_few_hosts_have_every_pair_measured),
        cmocka_unit_test(many_hosts_have_the_rest_inferred),
        cmocka_unit_test(one_host_needs_one_pair),
        cmocka_unit_test(bursts_and_stalls_do_not_change_the_bandwidth),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
