/* What channels promise besides order. One thread drives both ranks, so each step is certain. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "tests/support/test.h"
#include "tests/transport/traffic.h"

enum { MIB = 1 << 20, LARGE = 8 * MIB };

struct end {
    struct transport *transport;
    int delivered[2], held, notified;
    bool refusing_data, without_memory, echoing;
};

struct pair {
    struct end ends[2];
    weir_error error;
};

static bool allocate(void *context, struct transport_attachment *attachment)
{
    struct end *end = context;
    if (end->without_memory)
        return false;
    end->held++;
    return (attachment->owner = attachment->data = malloc(attachment->size + 1));
}

static void release(void *context, void *owner)
{
    ((struct end *)context)->held--;
    free(owner);
}

static bool deliver(void *context, int from, enum transport_channel channel,
                    const struct transport_message *message)
{
    struct end *end = context;
    if (channel == TRANSPORT_DATA && end->refusing_data)
        return false;
    end->delivered[channel]++;
    for (size_t i = 0; i < message->attachment_count; i++)
        release(end, message->attachments[i].owner);
    if (end->echoing)
        require(transport_send(end->transport, from, channel, message, NULL) == WEIR_OK);
    return true;
}

static void notify(void *context)
{
    __atomic_fetch_add(&((struct end *)context)->notified, 1, __ATOMIC_RELAXED);
}

static int open_pair(void **state)
{
    struct transport *transports[2];
    struct pair *pair = *state = calloc(1, sizeof *pair);
    require(pair && transport_open_local(2, 1, 0, transports, NULL) == WEIR_OK);
    for (int i = 0; i < 2; i++) {
        pair->ends[i].transport = transports[i];
        transport_set_handler(transports[i], &(struct transport_handler){&pair->ends[i], allocate,
                                                                         release, deliver, notify});
    }
    return 0;
}

static void close_in_order(struct transport *transport, void *context)
{
    (void)context;
    require(transport_close(transport, INT64_C(60) * BASE_SECOND));
}

static int close_pair(void **state)
{
    struct pair *pair = *state;
    struct transport *transports[] = {pair->ends[0].transport, pair->ends[1].transport};
    if (transports[0])
        on_every_rank(transports, 2, close_in_order, NULL);
    int held = pair->ends[0].held || pair->ends[1].held;
    free(pair);
    return held;
}

/* From rank 0, with an attachment unless `size` is 0. */
static int post(struct pair *pair, int to, enum transport_channel channel, size_t size)
{
    struct transport_attachment attachment = {.size = size};
    if (size) {
        attachment.data = attachment.owner = calloc(1, size);
        pair->ends[0].held++;
    }
    struct transport_message message = {"12345678", 8, &attachment, size > 0};
    return transport_send(pair->ends[0].transport, to, channel, &message, &pair->error);
}

static bool poll_end(struct pair *pair, int rank)
{
    bool progress = false;
    assert_int_equal(transport_poll(pair->ends[rank].transport, &progress, NULL), WEIR_OK);
    return progress;
}

static void settle(struct pair *pair)
{
    for (int quiet = 0, rank = 0; quiet < 4; rank = 1 - rank)
        quiet = poll_end(pair, rank) ? 0 : quiet + 1;
}

static void a_refusal_holds_back_only_its_channel(void **state)
{
    struct pair *pair = *state;
    pair->ends[1].refusing_data = true;
    for (int i = 0; i < 400; i++)
        post(pair, 1, TRANSPORT_DATA, 20000);
    settle(pair);
    post(pair, 1, TRANSPORT_CONTROL, 100000);
    settle(pair);
    assert_int_equal(pair->ends[1].delivered[TRANSPORT_CONTROL], 1);
    assert_int_equal(pair->ends[1].delivered[TRANSPORT_DATA], 0);
    assert_in_range(transport_traffic(pair->ends[0].transport, 1).bytes_sent, 120000, MIB);
    assert_true(transport_traffic(pair->ends[0].transport, 1).backlogged > 0);

    pair->ends[1].refusing_data = false;
    settle(pair);
    assert_int_equal(pair->ends[1].delivered[TRANSPORT_DATA], 400);
}

static void control_overtakes_data_on_a_slow_link(void **state)
{
    struct pair *pair = *state;
    transport_limit_local(pair->ends[0].transport, 1, 4e6);
    post(pair, 1, TRANSPORT_DATA, LARGE);
    poll_end(pair, 0);
    post(pair, 1, TRANSPORT_CONTROL, 0);
    while (!pair->ends[1].delivered[TRANSPORT_CONTROL]) {
        settle(pair);
        nanosleep(&(struct timespec){0, BASE_MS}, NULL);
    }
    assert_in_range(transport_traffic(pair->ends[1].transport, 0).bytes_received, 1, MIB);
    assert_true(transport_busy(pair->ends[0].transport) && transport_busy(pair->ends[1].transport));
    transport_limit_local(pair->ends[0].transport, 1, 0);
}

static void small_messages_share_packets(void **state)
{
    struct pair *pair = *state;
    for (int i = 0; i < 3000; i++)
        post(pair, 1, TRANSPORT_CONTROL, 0);
    int64_t before = base_now();
    settle(pair);
    assert_int_equal(pair->ends[1].delivered[TRANSPORT_CONTROL], 3000);
    assert_in_range(pair->ends[1].notified, 1, 3);

    struct transport_traffic sent = transport_traffic(pair->ends[0].transport, 1);
    struct transport_traffic received = transport_traffic(pair->ends[1].transport, 0);
    assert_int_equal(sent.control_messages_sent, 3000);
    assert_in_range(sent.control_bytes_sent, 3000 * 8, 3000 * 17);
    assert_int_equal(sent.bytes_sent, received.bytes_received);
    assert_true(received.last_heard >= before);
    assert_false(transport_busy(pair->ends[0].transport));
    assert_false(transport_busy(pair->ends[1].transport));
}

static void a_reply_leaves_in_the_same_poll(void **state)
{
    struct pair *pair = *state;
    pair->ends[1].echoing = true;
    post(pair, 1, TRANSPORT_DATA, 0);
    poll_end(pair, 0);
    poll_end(pair, 1);
    poll_end(pair, 0);
    assert_int_equal(pair->ends[0].delivered[TRANSPORT_DATA], 1);
}

static void lack_of_memory_still_lets_the_run_end_in_order(void **state)
{
    struct pair *pair = *state;
    pair->ends[1].without_memory = true;
    post(pair, 1, TRANSPORT_DATA, MIB);
    post(pair, 1, TRANSPORT_DATA, 0);
    poll_end(pair, 0);
    bool progress;
    assert_int_equal(transport_poll(pair->ends[1].transport, &progress, &pair->error), WEIR_FAILED);
    assert_string_equal(pair->error.message, "out of memory for 1048576 bytes from rank 0");
    post(pair, 1, TRANSPORT_CONTROL, 0);
    settle(pair);
    assert_int_equal(pair->ends[1].delivered[TRANSPORT_DATA], 0);
    assert_int_equal(pair->ends[1].delivered[TRANSPORT_CONTROL], 1);
}

static void a_failed_send_releases_its_attachments(void **state)
{
    struct pair *pair = *state;
    assert_int_equal(post(pair, 2, TRANSPORT_DATA, 10), WEIR_FAILED);
    assert_contains(pair->error.message, "no rank 2");
    assert_int_equal(pair->ends[0].held, 0);
}

static void closing_gives_up_on_a_silent_rank(void **state)
{
    struct pair *pair = *state;
    post(pair, 1, TRANSPORT_DATA, LARGE);
    poll_end(pair, 0);
    poll_end(pair, 1);
    for (int i = 0; i < 2; i++) {
        assert_false(transport_close(pair->ends[i].transport, 10 * BASE_MS));
        pair->ends[i].transport = NULL;
    }
}

#define pair_test(name) cmocka_unit_test_setup_teardown(name, open_pair, close_pair)

int main(void)
{
    const struct CMUnitTest tests[] = {
        pair_test(a_refusal_holds_back_only_its_channel),
        pair_test(control_overtakes_data_on_a_slow_link),
        pair_test(small_messages_share_packets),
        pair_test(a_reply_leaves_in_the_same_poll),
        pair_test(lack_of_memory_still_lets_the_run_end_in_order),
        pair_test(a_failed_send_releases_its_attachments),
        pair_test(closing_gives_up_on_a_silent_rank),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
