/* What the searches promise on problems too large for brute force. */
#include "tests/mapper/sample.h"
#include "tests/support/test.h"

#include <math.h>
#include <sched.h>
#include <string.h>

static sample problem;

static void map(const mapper_options *options, int *placement)
{
    weir_error error;
    if (mapper_map(&problem.graph, &problem.platform, options, placement, &error))
        fail_msg("%s", error.message);
    assert_pins_hold(&problem, placement);
}

/* Tasks of 1 ms in a row, on nodes of one core. */
static void make_pipeline(int tasks, int nodes, double bandwidth)
{
    sample_make(&problem, 0, tasks, nodes);
    problem.graph.timing_count = 0;
    problem.graph.stream_count = tasks - 1;
    for (int i = 0; i < tasks; i++) {
        problem.tasks[i] = (mapper_task){"stage", 1e-3, 1, 0, MAPPER_ANYWHERE};
        problem.streams[i] = (mapper_stream){i, i + 1, 1000};
    }
    for (int node = 0; node < nodes; node++)
        problem.nodes[node] = (mapper_node){"node", 1, 0, 1, INFINITY, 0, 0, 0};
    for (int pair = 0; pair < nodes * nodes; pair++) {
        problem.bandwidth[pair] = bandwidth;
        problem.cost[pair] = 1;
    }
}

static int count_differences(const int *a, const int *b, int count)
{
    int differences = 0;
    for (int i = 0; i < count; i++)
        differences += a[i] != b[i];
    return differences;
}

static const mapper_options every_algorithm[] = {
    {MAPPER_THROUGHPUT, MAPPER_AUTO, .runs = 1}, {MAPPER_THROUGHPUT, MAPPER_CA, .runs = 1},
    {MAPPER_THROUGHPUT, MAPPER_KLA, .runs = 1},  {MAPPER_THROUGHPUT, MAPPER_SA, .runs = 1},
    {MAPPER_CUT, MAPPER_AUTO, .runs = 1},        {MAPPER_CUT, MAPPER_AUTO, .quick = true},
    {MAPPER_CUT, MAPPER_MLKL, .runs = 1},        {MAPPER_CUT, MAPPER_SA, .runs = 1},
    {MAPPER_CUT, MAPPER_KLSA, .runs = 1}};

static void make_roomy(int seed)
{
    sample_make_linked(&problem, (uint64_t)seed, 60, 3 + seed % 3);
    for (int node = 0; node < SAMPLE_NODES; node++)
        problem.nodes[node].capacity *= 1.3;
}

static void pins_and_capacities_hold_and_refining_never_loses(void **state)
{
    (void)state;
    for (int seed = 0; seed < 4; seed++) {
        for (size_t i = 0; i < COUNT(every_algorithm); i++) {
            make_roomy(seed);
            mapper_options options = every_algorithm[i];
            int first[SAMPLE_TASKS], second[SAMPLE_TASKS];
            map(&options, first);
            double objective = sample_objective(&problem, &options, first);
            assert_true(isfinite(objective));
            options.from = first;
            map(&options, second);
            assert_true(sample_objective(&problem, &options, second) <= objective * (1 + 1e-9));
        }
    }
}

static void a_start_may_break_pins_and_leave_tasks_out(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(every_algorithm); i++) {
        make_roomy(1);
        problem.tasks[3].pin = 1;
        int placement[SAMPLE_TASKS];
        for (int task = 0; task < SAMPLE_TASKS; task++)
            placement[task] = task % 2 ? 0 : MAPPER_ANYWHERE;
        mapper_options options = every_algorithm[i];
        options.from = placement;
        map(&options, placement);
        assert_true(isfinite(sample_objective(&problem, &options, placement)));
    }
}

static void the_result_does_not_depend_on_the_cores(void **state)
{
    (void)state;
    cpu_set_t all, one;
    assert_int_equal(sched_getaffinity(0, sizeof all, &all), 0);
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    make_roomy(2);
    for (size_t i = 0; i < COUNT(every_algorithm); i++) {
        mapper_options options = every_algorithm[i];
        options.runs = 3;
        int parallel[SAMPLE_TASKS], serial[SAMPLE_TASKS];
        map(&options, parallel);
        assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
        map(&options, serial);
        assert_int_equal(sched_setaffinity(0, sizeof all, &all), 0);
        assert_memory_equal(parallel, serial, problem.graph.task_count * sizeof(int));
    }
}

static void a_pipeline_leaves_one_node_in_whole_stretches(void **state)
{
    (void)state;
    for (int nodes = 2; nodes <= 4; nodes++) {
        make_pipeline(6 * nodes, nodes, 1e9);
        int together[SAMPLE_TASKS] = {0}, placement[SAMPLE_TASKS];
        mapper_options options = {.from = together};
        map(&options, placement);
        assert_close(sample_objective(&problem, &options, placement), 6e-3);
        assert_int_equal(count_differences(placement, placement + 1, 6 * nodes - 1), nodes - 1);
    }
}

static void a_small_gain_moves_nothing(void **state)
{
    (void)state;
    make_pipeline(4, 2, 1e9);
    problem.tasks[0].seconds = problem.tasks[1].seconds = 1.01e-3;
    int from[] = {0, 0, 1, 1}, placement[4];
    map(&(mapper_options){.from = from}, placement);
    assert_memory_equal(placement, from, sizeof from);
    map(&(mapper_options){.from = from, .tolerance = 1e-4}, placement);
    assert_int_not_equal(placement[0], placement[1]);
}

static void the_task_with_less_state_moves(void **state)
{
    (void)state;
    for (int heavy = 0; heavy < 2; heavy++) {
        make_pipeline(2, 2, 1e9);
        problem.tasks[heavy].state_bytes = 1e8;
        int placement[] = {0, 0};
        map(&(mapper_options){.from = placement}, placement);
        assert_int_equal(placement[heavy], 0);
        assert_int_equal(placement[!heavy], 1);
    }
}

static void drift_moves_few_tasks_but_a_poor_start_is_given_up(void **state)
{
    (void)state;
    make_pipeline(SAMPLE_TASKS, 6, 1e9);
    int from[SAMPLE_TASKS], placement[SAMPLE_TASKS];
    double total = 0;
    for (int task = 0; task < SAMPLE_TASKS; task++) {
        from[task] = task / 50;
        total += problem.tasks[task].seconds *= from[task] % 2 ? 1.1 : 0.9;
    }
    mapper_options options = {.from = from};
    map(&options, placement);
    assert_in_range(count_differences(from, placement, SAMPLE_TASKS), 1, SAMPLE_TASKS / 10);
    assert_true(sample_objective(&problem, &options, placement) < 1.025 * total / 6);
    memset(from, 0, sizeof from);
    map(&options, placement);
    assert_true(sample_objective(&problem, &options, placement) < 1.025 * total / 6);
}

static void a_line_of_nodes_is_followed_from_end_to_end(void **state)
{
    (void)state;
    int nodes = 6, tasks = 30, placement[SAMPLE_TASKS];
    make_pipeline(tasks, nodes, 0);
    for (int a = 0; a + 1 < nodes; a++)
        problem.bandwidth[a * nodes + a + 1] = problem.bandwidth[(a + 1) * nodes + a] = 1e9;
    problem.tasks[0].pin = 0;
    problem.tasks[tasks - 1].pin = nodes - 1;
    mapper_options options = {0};
    map(&options, placement);
    assert_close(sample_objective(&problem, &options, placement), 5e-3);
    options.objective = MAPPER_CUT;
    map(&options, placement);
    assert_close(sample_objective(&problem, &options, placement), 5000.0);
}

/* Only every 25th stream is light enough for a link, and single moves cannot find them. */
static void slow_links_get_only_the_light_streams(void **state)
{
    (void)state;
    make_pipeline(SAMPLE_TASKS, 12, 1e3);
    for (int i = 24; i < SAMPLE_TASKS - 1; i += 25)
        problem.streams[i].bytes = 10;
    int placement[SAMPLE_TASKS];
    map(&(mapper_options){0}, placement);
    assert_close(sample_objective(&problem, &(mapper_options){0}, placement), 25e-3);
}

static void a_search_that_is_out_of_time_still_gives_a_placement(void **state)
{
    (void)state;
    make_roomy(3);
    for (size_t i = 0; i < COUNT(every_algorithm); i++) {
        mapper_options options = every_algorithm[i];
        options.seconds = 1e-9;
        options.runs = 0;
        int placement[SAMPLE_TASKS];
        map(&options, placement);
    }
}

/* Nothing may hang, overflow or lose a pin, however far apart the weights are. */
static void extreme_weights_give_a_placement(void **state)
{
    (void)state;
    static const double scales[] = {0, 1e-300, 1e-20, 1, 1e20};
    for (int seed = 0; seed < 54; seed++) {
        sample_make(&problem, (uint64_t)seed, seed % 2 ? 30 : 5, 3);
        int usual = sample_below(&problem, COUNT(scales));
        for (int i = 0; i < problem.graph.task_count; i++) {
            double scale = scales[i % 4 ? usual : sample_below(&problem, COUNT(scales))];
            problem.tasks[i].seconds *= scale;
            problem.tasks[i].demand *= scale;
        }
        for (int i = 0; i < problem.graph.stream_count; i++)
            problem.streams[i].bytes *=
                scales[seed % 5 ? sample_below(&problem, COUNT(scales)) : usual];
        mapper_options options = every_algorithm[seed % COUNT(every_algorithm)];
        int placement[SAMPLE_TASKS] = {0};
        options.from = seed / COUNT(every_algorithm) % 3 ? NULL : placement;
        if (mapper_map(&problem.graph, &problem.platform, &options, placement, NULL) == WEIR_OK)
            assert_pins_hold(&problem, placement);
        else
            assert_int_equal(options.objective, MAPPER_CUT);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pins_and_capacities_hold_and_refining_never_loses),
        cmocka_unit_test(a_start_may_break_pins_and_leave_tasks_out),
        cmocka_unit_test(the_result_does_not_depend_on_the_cores),
        cmocka_unit_test(a_pipeline_leaves_one_node_in_whole_stretches),
        cmocka_unit_test(extreme_weights_give_a_placement),
        cmocka_unit_test(a_small_gain_moves_nothing),
        cmocka_unit_test(the_task_with_less_state_moves),
        cmocka_unit_test(drift_moves_few_tasks_but_a_poor_start_is_given_up),
        cmocka_unit_test(a_line_of_nodes_is_followed_from_end_to_end),
        cmocka_unit_test(slow_links_get_only_the_light_streams),
        cmocka_unit_test(a_search_that_is_out_of_time_still_gives_a_placement)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
