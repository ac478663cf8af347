/* From samples to weights, against figures worked out from the story that each test tells. */
#include "monitor/timeline.h"
#include "monitor/unreached.h"
#include "tests/support/test.h"

#include <math.h>
#include <string.h>

#define assert_near(value, expected) assert_float_equal((value) / (expected), 1, 0.01)

enum { MS = 1000 * 1000 };

/* Task 0 is the source, and each ten ids are copies of one box. */
static bool describe(void *context, struct monitor_task *task)
{
    (void)context;
    task->family = task->id / 10;
    task->is_source = task->id == 0;
    task->pin = -1;
    return (task->name = strdup("task"));
}

static void add_round(struct monitor_counters *counters, const struct monitor_task_sample *tasks,
                      size_t task_count, const struct monitor_stream_sample *streams,
                      size_t stream_count)
{
    struct monitor_rank_sample rank = {.task_count = task_count, .stream_count = stream_count};
    counters->describe = describe;
    monitor_counters_begin_round(counters, 0.1);
    assert_true(monitor_counters_add(counters, &(struct monitor_sample){&rank, tasks, streams, 0},
                                     1, NULL));
}

#define ADD_ROUND(counters, tasks, streams)                                                        \
    add_round(counters, tasks, COUNT(tasks), streams, COUNT(streams))

static struct monitor_weights weigh(const struct monitor_counters *counters)
{
    struct monitor_weights weights;
    assert_int_equal(monitor_weigh(counters, MONITOR_RECENT, &weights, NULL), WEIR_OK);
    return weights;
}

static double seconds_of(const struct monitor_counters *counters, uint32_t id)
{
    struct monitor_weights weights = weigh(counters);
    double seconds = weights.graph.tasks[monitor_find_task(counters, id)].seconds;
    mapper_graph_free(&weights.graph);
    return seconds;
}

static void tasks_that_lag_behind_the_source_get_their_full_weight(void **state)
{
    (void)state;
    /* Each stage takes 1 ms a record. The first makes three records of one, with 100 bytes each. */
    const struct monitor_task_sample tasks[] = {{20, 30, .busy = 30 * MS},
                                                {10, 40, .busy = 40 * MS},
                                                {0, 100, .busy = 0},
                                                {30, 10, .busy = 10 * MS}};
    const struct monitor_stream_sample streams[] = {{10, 20, MONITOR_FORWARD, 120, 12000, 0},
                                                    {0, 10, MONITOR_FORWARD, 100, 0, 0},
                                                    {20, 30, MONITOR_FORWARD, 30, 0, 0},
                                                    {30, 10, MONITOR_RECEIPTS, 5, 0, 0}};
    struct monitor_counters counters = {0};
    ADD_ROUND(&counters, tasks, streams);
    assert_near(seconds_of(&counters, 10), 1e-3);
    assert_near(seconds_of(&counters, 20), 3e-3);
    assert_near(seconds_of(&counters, 30), 3e-3);
    struct monitor_weights weights = weigh(&counters);
    assert_near(weights.graph.streams[0].bytes, 3 * (100 + 16));
    mapper_graph_free(&weights.graph);
    monitor_counters_free(&counters);
}

static void tasks_not_yet_reached_are_guessed_only_while_records_advance(void **state)
{
    (void)state;
    const struct monitor_task_sample tasks[] = {
        {0, 10, .busy = 10 * MS}, {10, 10, .busy = 20 * MS}, {20, 10, .busy = 60 * MS}};
    const struct monitor_stream_sample streams[] = {{0, 10, MONITOR_FORWARD, 10, 840, 0},
                                                    {10, 20, MONITOR_FORWARD, 10, 2840, 0}};
    struct monitor_counters counters = {.describe = describe};
    struct monitor_front front = {0};
    int last = monitor_enter_task(&counters, 40), next = monitor_enter_task(&counters, 30);
    for (int round = 0; round < 3; round++) {
        ADD_ROUND(&counters, tasks, streams);
        struct monitor_weights weights = weigh(&counters);
        assert_true(monitor_guess_unreached(&front, &counters, &weights));
        const mapper_graph *graph = &weights.graph;
        if (round == 0) {
            assert_near(graph->tasks[last].seconds, 3e-3);
            assert_near(weights.work, 5 * 3e-3);
            assert_int_equal(graph->stream_count, 4);
            assert_true(graph->streams[3].from == next && graph->streams[3].to == last);
            assert_near(graph->streams[3].bytes, 200);
        } else if (round == 2) {
            assert_true(graph->tasks[last].seconds == 0 && graph->stream_count == 2);
        }
        mapper_graph_free(&weights.graph);
    }
    monitor_counters_free(&counters);
}

static void a_loop_is_weighed_with_and_without_input(void **state)
{
    (void)state;
    /* An input goes round ten times, through tasks of 1 ms and 3 ms. */
    struct monitor_task_sample tasks[] = {
        {0, 2, .busy = 0}, {10, 20, .busy = 20 * MS}, {20, 20, .busy = 60 * MS}};
    struct monitor_stream_sample streams[] = {{0, 10, MONITOR_FORWARD, 2, 0, 0},
                                              {10, 20, MONITOR_FORWARD, 20, 0, 0},
                                              {20, 10, MONITOR_LOOP, 18, 0, 0}};
    struct monitor_counters counters = {0};
    ADD_ROUND(&counters, tasks, streams);
    assert_near(seconds_of(&counters, 10), 10e-3);
    assert_near(seconds_of(&counters, 20), 30e-3);

    tasks[0].records = streams[0].records = 0;
    for (int round = 0; round < 200; round++) {
        ADD_ROUND(&counters, tasks, streams);
        assert_near(seconds_of(&counters, 20), 3 * seconds_of(&counters, 10));
    }
    assert_near(seconds_of(&counters, 20), 0.6); /* of each second */
    monitor_counters_free(&counters);
}

static double records_of_the_loop(const struct monitor_counters *counters)
{
    struct monitor_weights weights = weigh(counters);
    assert_int_equal(weights.delays.circuit_count, 1);
    double records = weights.delays.circuits[0].records;
    mapper_graph_free(&weights.graph);
    return records;
}

static void a_loop_holds_a_fixed_number_of_records_only_when_its_input_has_stopped(void **state)
{
    (void)state;
    /* Two tasks are always at work, and the input never has to wait. */
    const struct monitor_task_sample tasks[] = {
        {10, 100, .busy = 100 * MS}, {20, 100, .busy = 100 * MS}, {0, 10, .busy = 0}};
    const struct monitor_stream_sample streams[] = {{10, 20, MONITOR_FORWARD, 100, 0, 0},
                                                    {20, 10, MONITOR_LOOP, 90, 0, 0},
                                                    {0, 10, MONITOR_FORWARD, 10, 0, 0}};
    struct monitor_counters counters = {0};
    ADD_ROUND(&counters, tasks, streams);
    assert_true(isinf(records_of_the_loop(&counters)));
    for (int round = 0; round < 10; round++)
        add_round(&counters, tasks, 2, streams, 2);
    assert_near(records_of_the_loop(&counters), 2);
    monitor_counters_free(&counters);
}

static void a_new_copy_is_weighed_by_its_siblings(void **state)
{
    (void)state;
    const struct monitor_task_sample tasks[] = {{0, 100, .busy = 0}, {10, 50, .busy = 100 * MS}};
    const struct monitor_stream_sample streams[] = {{0, 10, MONITOR_FORWARD, 50, 0, 0},
                                                    {0, 11, MONITOR_FORWARD, 50, 0, 0}};
    struct monitor_counters counters = {0};
    ADD_ROUND(&counters, tasks, streams);
    assert_near(seconds_of(&counters, 11), 1e-3);
    monitor_counters_free(&counters);
}

static void slow_records_lengthen_the_memory(void **state)
{
    (void)state;
    const struct monitor_task_sample tasks[] = {{0, 2, .busy = 0}, {10, 2, .busy = 100 * MS}};
    const struct monitor_stream_sample streams[] = {{0, 10, MONITOR_FORWARD, 2, 0, 0}};
    struct monitor_counters counters = {0};
    ADD_ROUND(&counters, tasks, streams);
    struct monitor_weights weights = weigh(&counters);
    assert_near(weights.memory, 30 * 0.05);
    mapper_graph_free(&weights.graph);
    monitor_counters_free(&counters);
}

static void the_profile_is_the_whole_run_in_net_order(void **state)
{
    (void)state;
    enum { TASKS = 3000 };
    struct monitor_counters counters = {0};
    for (uint64_t id = TASKS - 1; id > 0; id--) {
        const struct monitor_task_sample tasks[] = {{0, 1, .busy = 0}, {id, 1, .busy = id * MS}};
        const struct monitor_stream_sample streams[] = {{id - 1, id, MONITOR_FORWARD, 1, id, 0}};
        ADD_ROUND(&counters, tasks, streams);
    }
    mapper_graph graph;
    assert_int_equal(monitor_profile(&counters, &graph, NULL), WEIR_OK);
    assert_int_equal(graph.task_count, TASKS);
    for (int id = 1; id < TASKS; id++) {
        assert_near(graph.tasks[id].seconds, id * 1e-3 / (TASKS - 1));
        assert_int_equal(graph.streams[id - 1].to, id);
        assert_near(graph.streams[id - 1].bytes, id / (TASKS - 1.0));
    }
    mapper_graph_free(&graph);
    monitor_counters_free(&counters);
}

static void the_final_throughput_is_that_of_the_last_quarter(void **state)
{
    (void)state;
    static struct monitor_timeline timeline, burst;
    /* An hour at 10 a second and another at 30, and then the streams empty. */
    for (int tick = 1; tick <= 72000; tick++)
        monitor_timeline_add(
            &timeline,
            (struct monitor_point){tick / 10.0, tick > 36000 ? 3 * tick - 72000 : tick, 0, 0, 0});
    monitor_timeline_add(&timeline, (struct monitor_point){7300, 144000, 0, 0, 0});
    assert_near(monitor_final_throughput(&timeline), 30);

    assert_float_equal(monitor_final_throughput(&burst), 0, 0);
    monitor_timeline_add(&burst, (struct monitor_point){0.01, 8, 0, 0, 0});
    monitor_timeline_add(&burst, (struct monitor_point){1, 8, 6, 0, 0});
    assert_true(monitor_final_throughput(&burst) <= 8);
    monitor_timeline_add(&burst, (struct monitor_point){5, 8, 8, 0, 0});
    assert_near(monitor_final_throughput(&burst), 2 / 4.0);

    burst.points[1] = (struct monitor_point){.seconds = 4.99, .inputs = 8, .outputs = 1};
    assert_near(monitor_final_throughput(&burst), 8 / 5.0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(tasks_that_lag_behind_the_source_get_their_full_weight),
        cmocka_unit_test(tasks_not_yet_reached_are_guessed_only_while_records_advance),
        cmocka_unit_test(a_loop_is_weighed_with_and_without_input),
        cmocka_unit_test(a_loop_holds_a_fixed_number_of_records_only_when_its_input_has_stopped),
        cmocka_unit_test(a_new_copy_is_weighed_by_its_siblings),
        cmocka_unit_test(slow_records_lengthen_the_memory),
        cmocka_unit_test(the_profile_is_the_whole_run_in_net_order),
        cmocka_unit_test(the_final_throughput_is_that_of_the_last_quarter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
