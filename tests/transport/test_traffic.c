/* Messages arrive whole and in order on the local back end, whatever the delays. */
#include "base/clock.h"
#include "tests/support/test.h"
#include "tests/transport/traffic.h"

/* ThreadSanitizer keeps several bytes for each byte, and size makes no race likelier. */
#ifdef __SANITIZE_THREAD__
enum { LARGEST = 5 << 20 };
#else
enum { LARGEST = 100 << 20 };
#endif

static void take_part(struct transport *transport, void *plan)
{
    traffic_collectives(transport, ((struct traffic_plan *)plan)->seed % 50);
    traffic_run(transport, plan);
}

static void run(int ranks, struct traffic_plan plan)
{
    struct transport *transports[256];
    int64_t delay = (int64_t)(plan.seed % 3) * 150 * BASE_US;
    assert_int_equal(transport_open_local(ranks, plan.seed, delay, transports, NULL), WEIR_OK);
    on_every_rank(transports, ranks, take_part, &plan);
}

static void mixed_messages_keep_their_order(void **state)
{
    (void)state;
    for (int seed = 0; seed < 40; seed++)
        run(1 + seed % 5, (struct traffic_plan){.seed = seed,
                                                .messages = seed % 4 ? 12 : 200,
                                                .largest = seed % 4 ? 200000 : 300,
                                                .most_attachments = 4,
                                                .refusing = seed % 8 < 4});
}

static void closing_with_traffic_in_flight_releases_everything(void **state)
{
    (void)state;
    for (int seed = 0; seed < 30; seed++)
        run(1 + seed % 4, (struct traffic_plan){.seed = seed,
                                                .messages = 12,
                                                .largest = 300000,
                                                .most_attachments = 3,
                                                .refusing = true,
                                                .leaving_early = true});
}

static void extreme_messages_arrive(void **state)
{
    (void)state;
    const struct traffic_plan plans[] = {
        {.messages = 1000},
        {.messages = 2, .most_attachments = 20000},
        {.messages = 2, .most_attachments = 3000, .largest = 1700},
        {.messages = 1, .most_attachments = 1, .largest = LARGEST},
        {.messages = 1, .exact_body = LARGEST / 5 + 1},
    };
    for (size_t i = 0; i < COUNT(plans); i++) {
        struct traffic_plan plan = plans[i];
        plan.exact = true;
        plan.seed = i;
        run(2, plan);
    }
}

static void hundreds_of_ranks_work(void **state)
{
    (void)state;
    run(256, (struct traffic_plan){.seed = 7, .messages = 3, .neighbours = 3, .largest = 2000});
}

static void gather_and_close(struct transport *transport, void *size)
{
    traffic_collectives(transport, *(size_t *)size);
    require(transport_close(transport, INT64_C(60) * BASE_SECOND));
}

static void collectives_carry_many_blocks(void **state)
{
    (void)state;
    struct transport *transports[7];
    assert_int_equal(transport_open_local(7, 1, BASE_MS, transports, NULL), WEIR_OK);
    on_every_rank(transports, 7, gather_and_close, &(size_t){150001});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mixed_messages_keep_their_order),
        cmocka_unit_test(closing_with_traffic_in_flight_releases_everything),
        cmocka_unit_test(extreme_messages_arrive),
        cmocka_unit_test(hundreds_of_ranks_work),
        cmocka_unit_test(collectives_carry_many_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
