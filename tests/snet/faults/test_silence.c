/* Heartbeats, on in-process ranks between which messages can be made to vanish. */
#include "base/clock.h"
#include "snet/core/wire.h"
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdatomic.h>

enum { MOST_RANKS = 24 };

static atomic_int pings[MOST_RANKS][MOST_RANKS];
static atomic_bool is_cut;
static int cut_ends[2];

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __real_transport_send(struct transport *transport, int to, enum transport_channel channel,
                          const struct transport_message *message, weir_error *error);

int __wrap_transport_send(struct transport *transport, int to, enum transport_channel channel,
                          const struct transport_message *message, weir_error *error)
{
    int from = transport_rank(transport), kind = *(const unsigned char *)message->body;
    pings[from][to] += kind == SNET_PING;
    bool crosses =
        (from == cut_ends[0] && to == cut_ends[1]) || (from == cut_ends[1] && to == cut_ends[0]);
    if (is_cut && crosses && kind != SNET_STOP)
        return WEIR_OK;
    return __real_transport_send(transport, to, channel, message, error);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

/* Goes on until rank 1 has pinged rank 2 this many times, or for ever. */
static int tick(weir_call *call)
{
    const int *enough = weir_context(call);
    int status = WEIR_OK;
    for (int64_t n = 0; status == WEIR_OK && (!*enough || pings[1][2] < *enough); n++)
        if ((status = weir_emit(call, 0, n)) == WEIR_OK)
            status = weir_sleep(call, 0.005);
    return status;
}

static int pass(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

static int cut_soon(weir_call *call)
{
    is_cut = cut_ends[0] != cut_ends[1] && weir_tag(call, 0) >= 3;
    return WEIR_OK;
}

/* Records go from rank 0 to 1 to 2 and back. Any further rank has nothing to do. */
static weir_net *build_ring(void *enough)
{
    return weir_serial(
        weir_box_with(.name = "tick", .signature = "-> (<n>)", .call = tick, .context = enough),
        weir_pin(weir_box("one", "(<n>) -> (<n>)", pass), 1),
        weir_pin(weir_box("two", "(<n>) -> (<n>)", pass), 2),
        weir_box("end", "(<n>) ->", cut_soon));
}

static struct outcome run_ring(int ranks, double limit, int enough, int one_end, int other_end)
{
    for (int i = 0; i < MOST_RANKS * MOST_RANKS; i++)
        pings[i / MOST_RANKS][i % MOST_RANKS] = 0;
    is_cut = false;
    cut_ends[0] = one_end;
    cut_ends[1] = other_end;
    return run_trial(&(struct trial){.build = build_ring,
                                     .context = &enough,
                                     .ranks = ranks,
                                     .options = {.remap = "shuffle", .silence_limit = limit}});
}

static void a_cut_is_named_wherever_it_is(void **state)
{
    (void)state;
    const int cuts[][2] = {{0, 1}, {1, 2}, {0, 3}};
    for (size_t i = 0; i < COUNT(cuts); i++) {
        int64_t start = base_now();
        struct outcome outcome = run_ring(4, 1.5, 0, cuts[i][0], cuts[i][1]);
        assert_true(base_now() - start > 1500 * BASE_MS);
        assert_int_equal(outcome.status, WEIR_FAILED);
        assert_contains(outcome.error.message, "has not answered");
        for (int end = 0; end < 2; end++) {
            char name[] = "rank ? (";
            name[5] = (char)('0' + cuts[i][end]);
            assert_contains(outcome.error.message, name);
        }
    }
}

static void only_rank_0_and_pairs_that_talk_exchange_pings(void **state)
{
    (void)state;
    int64_t start = base_now();
    assert_succeeded(run_ring(MOST_RANKS, 4, 3, 0, 0));
    int64_t beats = 1 + (base_now() - start) / (500 * BASE_MS);
    for (int from = 0; from < MOST_RANKS; from++)
        for (int to = 0; to < MOST_RANKS; to++) {
            if (from != to && (from == 0 || to == 0 || from + to == 3))
                assert_in_range(pings[from][to], 1, beats);
            else
                assert_int_equal(pings[from][to], 0);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cut_is_named_wherever_it_is),
        cmocka_unit_test(only_rank_0_and_pairs_that_talk_exchange_pings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
