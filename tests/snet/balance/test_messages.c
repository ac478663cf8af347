/* What rank 0 makes of other ranks' words and clocks. */
#include "base/clock.h"
#include "snet/metrics/move_log.h"
#include "snet/metrics/sampler.h"
#include "tests/support/test.h"

#include <math.h>
#include <string.h>

static void a_malformed_sample_is_refused(void **state)
{
    (void)state;
    struct snet_graph graph = {.task_count = 5};
    struct snet_core core = {.ranks = 2, .graph = &graph};
    struct message {
        struct monitor_rank_sample rank;
        struct monitor_task_sample task;
        struct monitor_stream_sample stream;
        struct monitor_peer_sample peer;
    } message, sound = {.rank = {.rank = 1, .task_count = 1, .stream_count = 1, .peer_count = 1}};
    enum { WORDS = sizeof message / sizeof(uint64_t) };
    struct monitor_sample sample;
    for (size_t length = 0; length <= WORDS; length++) {
        struct base_reader words = {&sound.rank.rank, length, false};
        assert_int_equal(snet_get_sample(&core, &words, &sample), length == WORDS);
        assert_int_equal(words.failed, length < WORDS);
    }
    uint64_t *checked[] = {
        &message.rank.rank,       &message.rank.task_count,   &message.task.task,
        &message.rank.peer_count, &message.rank.stream_count, &message.stream.from,
        &message.stream.to,       &message.stream.kind,       &message.peer.peer};
    const uint64_t wrong[] = {5, 1ULL << 32, (1ULL << 61) + 1, UINT64_MAX};
    for (size_t i = 0; i < COUNT(checked) * COUNT(wrong); i++) {
        message = sound;
        *checked[i / COUNT(wrong)] = wrong[i % COUNT(wrong)];
        assert_false(snet_get_sample(&core, &(struct base_reader){&message.rank.rank, WORDS, false},
                                     &sample));
    }
    const double demands[] = {-1, NAN, INFINITY};
    for (size_t i = 0; i < COUNT(demands); i++) {
        message = sound;
        message.task.demand = demands[i];
        assert_false(snet_get_sample(&core, &(struct base_reader){&message.rank.rank, WORDS, false},
                                     &sample));
    }
}

static bool describe(void *context, struct monitor_task *task)
{
    (void)context;
    return (task->name = strdup("task"));
}

static void the_latest_moves_are_kept_and_timed_by_one_clock(void **state)
{
    (void)state;
    const int64_t ahead = 1000LL * BASE_SECOND, ms = BASE_MS;
    struct monitor_counters counters = {.describe = describe};
    struct snet_move_log log;
    assert_int_equal(monitor_enter_task(&counters, 7), 0);
    assert_true(snet_move_log_open(&log, 2, 32));
    snet_move_log_give_reason(&log, json_string("because"));
    /* Only the second exchange was quick. */
    snet_move_log_compare_clocks(&log, 1, 10 * ms, ahead + 11 * ms, 50 * ms);
    snet_move_log_compare_clocks(&log, 1, 100 * ms, ahead + 101 * ms, 102 * ms);
    snet_move_log_compare_clocks(&log, 1, 200 * ms, ahead + 290 * ms, 300 * ms);
    for (int64_t i = 0; i < 100; i++)
        snet_move_log_add(&log, &(struct snet_moved){7, 1, 0, ahead + i * BASE_SECOND,
                                                     i * BASE_SECOND + 3 * ms, 0});
    uint64_t count;
    json_t *moves = snet_move_log_to_json(&log, &counters, 0, SIZE_MAX, &count);
    assert_int_equal(count, 100);
    assert_int_equal(json_array_size(moves), 32);
    for (int i = 0; i < 32; i++) {
        const json_t *move = json_array_get(moves, i);
        assert_float_equal(json_real_value(json_object_get(move, "at")), 68 + i, 1e-5);
        assert_float_equal(json_real_value(json_object_get(move, "pause")), 0.003, 1e-5);
        assert_string_equal(json_string_value(json_object_get(move, "reason")), "because");
    }
    json_decref(moves);
    snet_move_log_free(&log);
    monitor_counters_free(&counters);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_malformed_sample_is_refused),
        cmocka_unit_test(the_latest_moves_are_kept_and_timed_by_one_clock),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
