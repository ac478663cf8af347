/* The public interface, also with each allocation failing in turn. */
#include "mapper/files.h"
#include "tests/mapper/failing.h"
#include "tests/mapper/sample.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <weir/mapper.h>

static const char graph[] =
    "{\"tasks\": [{\"name\": \"read\", \"seconds\": 0.001, \"pin\": \"small\", \"demand\": 1},"
    "  {\"name\": \"fft\", \"seconds\": 0.004, \"seconds_on\": {\"big\": 0.002}, \"demand\": 2,"
    "   \"state_bytes\": 8}],"
    " \"streams\": [{\"from\": \"read\", \"to\": \"fft\", \"bytes\": 100}]}";
static const char platform[] =
    "{\"nodes\": [{\"name\": \"big\", \"cores\": 4, \"reserved\": 1, \"nic\": 1000000000},"
    "  {\"name\": \"small\", \"cores\": 1, \"capacity\": 2, \"speed\": 0.75,"
    "   \"receive_seconds_per_byte\": 1e-9}], \"duplex\": true,"
    " \"links\": [{\"between\": [\"big\", \"small\"], \"bandwidth\": 1000000, \"cost\": 3}]}";

static void a_problem_is_mapped_and_evaluated(void **state)
{
    (void)state;
    weir_problem *problem;
    assert_int_equal(weir_problem_parse(graph, platform, NULL, NULL, &problem, NULL), WEIR_OK);
    assert_int_equal(weir_problem_task_count(problem), 2);
    assert_string_equal(weir_problem_task_name(problem, 1), "fft");
    assert_null(weir_problem_node_name(problem, 2));
    int placement[2];
    assert_int_equal(weir_problem_map(problem, NULL, placement, NULL), WEIR_OK);
    assert_string_equal(weir_problem_node_name(problem, placement[1]), "big");
    weir_map_figures figures = {.size = sizeof figures};
    assert_int_equal(weir_problem_evaluate(problem, NULL, placement, &figures, NULL), WEIR_OK);
    assert_close(figures.throughput, 500.0);
    assert_close(figures.bound, 500.0);
    assert_close(figures.cut, 300.0);
    assert_string_equal(figures.bottleneck, "task fft");

    weir_error error;
    weir_map_options options = {.size = sizeof options, .algorithm = "mkll"};
    assert_int_equal(weir_problem_map(problem, &options, placement, &error), WEIR_USAGE);
    assert_contains(error.message, "did you mean \"mlkl\"");
    options.size = offsetof(weir_map_options, algorithm); /* as from an older program */
    assert_int_equal(weir_problem_map(problem, &options, placement, &error), WEIR_OK);
    placement[0] = 2;
    assert_int_equal(weir_problem_evaluate(problem, NULL, placement, &figures, NULL), WEIR_USAGE);
    weir_problem_free(problem);
}

static void writing_and_reading_again_changes_nothing(void **state)
{
    (void)state;
    mapper_source source = {.name = "test"};
    json_t *nodes = json_loads(platform, 0, NULL), *tasks = json_loads(graph, 0, NULL);
    mapper_platform read_platform;
    mapper_graph read_graph;
    assert_int_equal(mapper_platform_from_json(&source, nodes, &read_platform, NULL), WEIR_OK);
    assert_int_equal(mapper_graph_from_json(&source, tasks, &read_platform, &read_graph, NULL),
                     WEIR_OK);
    json_t *written[] = {mapper_graph_to_json(&read_graph, &read_platform),
                         mapper_platform_to_json(&read_platform)};
    assert_true(json_equal(json_object_get(written[0], "tasks"), json_object_get(tasks, "tasks")));
    assert_true(
        json_equal(json_object_get(written[0], "streams"), json_object_get(tasks, "streams")));
    assert_true(json_equal(json_object_get(written[1], "nodes"), json_object_get(nodes, "nodes")));
    assert_true(json_equal(json_object_get(written[1], "links"), json_object_get(nodes, "links")));
    assert_true(json_is_true(json_object_get(written[1], "duplex")));
    json_decref(written[0]);
    json_decref(written[1]);
    json_decref(nodes);
    json_decref(tasks);
    mapper_graph_free(&read_graph);
    mapper_platform_free(&read_platform);
}

enum { SIDE = 24, CELLS = SIDE * SIDE };
static uint64_t offsets[CELLS + 1];
static uint32_t neighbours[2 * CELLS];

static void make_grid(void)
{
    for (int cell = 0; cell < CELLS; cell++) {
        offsets[cell + 1] = offsets[cell];
        if (cell % SIDE + 1 < SIDE)
            neighbours[offsets[cell + 1]++] = cell + 1;
        if (cell + SIDE < CELLS)
            neighbours[offsets[cell + 1]++] = cell + SIDE;
    }
}

static void a_grid_is_cut_into_its_quarters(void **state)
{
    (void)state;
    make_grid();
    int part[CELLS], sizes[4] = {0}, cut = 0;
    assert_int_equal(weir_partition(CELLS, offsets, neighbours, NULL, NULL, 4, 0, NULL, part, NULL),
                     WEIR_OK);
    for (int cell = 0; cell < CELLS; cell++) {
        assert_true(++sizes[part[cell]] <= CELLS / 4);
        for (uint64_t edge = offsets[cell]; edge < offsets[cell + 1]; edge++)
            cut += part[cell] != part[neighbours[edge]];
    }
    assert_int_equal(cut, 2 * SIDE);
}

/* Six parts could hold all 576 cells, with a smaller cut. */
static void no_part_is_left_empty(void **state)
{
    (void)state;
    make_grid();
    int part[CELLS], sizes[8] = {0};
    assert_int_equal(
        weir_partition(CELLS, offsets, neighbours, NULL, NULL, 8, 0.4, NULL, part, NULL), WEIR_OK);
    for (int cell = 0; cell < CELLS; cell++)
        sizes[part[cell]]++;
    for (size_t i = 0; i < COUNT(sizes); i++)
        assert_in_range(sizes[i], 44, 100);
}

static void any_allocation_of_a_partition_may_fail(void **state)
{
    (void)state;
    const uint64_t rows[] = {0, 1, 2, 3, 4, 4};
    const uint32_t next[] = {1, 2, 3, 4};
    const double weights[] = {3, 3, 0, 0, 0};
    const weir_map_options options = {sizeof options, .quick = true};
    bool failed = true;
    for (long count = 0; failed; count++) {
        int part[5];
        fail_allocation_after(count);
        int status = weir_partition(5, rows, next, weights, NULL, 3, 2, &options, part, NULL);
        failed = stop_failing();
        assert_int_equal(status, failed);
    }
}

static int add_up_edge(void *context, uint32_t from, uint32_t to, double weight)
{
    double *sum = context;
    *sum += weight * (10 * from + to);
    return weight == 9 ? WEIR_END : WEIR_OK;
}

static void the_edges_of_a_metis_graph_are_visited_once(void **state)
{
    (void)state;
    size_t count;
    double sum = 0;
    weir_error error;
    const char *path = "4 2 1\n2 5\n1 5 3 7\n2 7\n\n", *stopping = "3 2 1\n2 9\n1 9 3 7\n2 7\n";
    assert_int_equal(weir_metis_parse("path", path, &count, add_up_edge, &sum, NULL), WEIR_OK);
    assert_int_equal(count, 4);
    assert_close(sum, 5 * 1.0 + 7 * 12.0);
    sum = 0;
    assert_int_equal(weir_metis_parse("path", stopping, &count, add_up_edge, &sum, NULL), WEIR_END);
    assert_close(sum, 9.0);
    assert_int_equal(weir_metis_parse("bad", "2 1\n3\n1\n", &count, add_up_edge, &sum, &error),
                     WEIR_FAILED);
    assert_contains(error.message, "bad: line 2");
}

static void bad_arrays_are_refused(void **state)
{
    (void)state;
    const uint64_t rows[] = {0, 1, 1}, backwards[] = {1, 0, 1};
    const uint32_t good[] = {1}, bad[] = {2};
    const double heavy[] = {1, 9}, undefined[] = {NAN, 1};
    int part[2];
    weir_error error;
    assert_int_equal(weir_partition(2, rows, bad, NULL, NULL, 2, 0, NULL, part, NULL), WEIR_USAGE);
    assert_int_equal(weir_partition(2, backwards, good, NULL, NULL, 2, 0, NULL, part, NULL),
                     WEIR_USAGE);
    assert_int_equal(weir_partition(2, rows, good, NULL, undefined, 2, 0, NULL, part, NULL),
                     WEIR_USAGE);
    assert_int_equal(weir_partition(2, rows, good, NULL, NULL, 0, 0, NULL, part, NULL), WEIR_USAGE);
    assert_int_equal(weir_partition(2, rows, good, heavy, NULL, 2, 0, NULL, part, &error),
                     WEIR_FAILED);
    assert_contains(error.message, "task \"1\" demands 9");
    assert_int_equal(weir_partition(0, NULL, NULL, NULL, NULL, 2, 0, NULL, NULL, NULL), WEIR_OK);
}

static void write_file(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void write_ring(const char *path, int count)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fprintf(file, "%d %d\n", count, count);
    for (int v = 0; v < count; v++)
        fprintf(file, "%d %d\n", (v + 1) % count + 1, (v + count - 1) % count + 1);
    fclose(file);
}

static int read_map_and_evaluate(const char *path, const weir_map_options *options,
                                 weir_error *error)
{
    weir_problem *problem;
    weir_map_figures figures = {.size = sizeof figures};
    int placement[SAMPLE_TASKS];
    bool failed = weir_problem_read(path, "platform.json", NULL, NULL, &problem, error) ||
                  weir_problem_map(problem, options, placement, error) ||
                  weir_problem_evaluate(problem, options, placement, &figures, error);
    weir_problem_free(problem);
    return failed;
}

static void any_allocation_may_fail(void **state)
{
    (void)state;
    static const int together[SAMPLE_TASKS];
    const size_t size = sizeof(weir_map_options);
    const weir_map_options cases[] = {{size, .runs = 2},
                                      {size, .from = together},
                                      {size, .algorithm = "ca"},
                                      {size, .objective = "cut", .quick = true},
                                      {size, .objective = "cut", .algorithm = "klsa"}};
    write_file("graph.json", graph);
    write_file("platform.json", platform);
    write_ring("ring.graph", 70);
    for (size_t i = 0; i < 2 * COUNT(cases); i++) {
        bool failed = true;
        for (long count = 0; failed; count++) {
            weir_error error = {""};
            fail_allocation_after(count);
            int status =
                read_map_and_evaluate(i % 2 ? "ring.graph" : "graph.json", &cases[i / 2], &error);
            failed = stop_failing();
            assert_int_equal(status, failed);
            if (failed)
                assert_contains(error.message, "out of memory");
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_problem_is_mapped_and_evaluated),
        cmocka_unit_test(writing_and_reading_again_changes_nothing),
        cmocka_unit_test(a_grid_is_cut_into_its_quarters),
        cmocka_unit_test(no_part_is_left_empty),
        cmocka_unit_test(any_allocation_of_a_partition_may_fail),
        cmocka_unit_test(the_edges_of_a_metis_graph_are_visited_once),
        cmocka_unit_test(bad_arrays_are_refused),
        cmocka_unit_test(any_allocation_may_fail)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
