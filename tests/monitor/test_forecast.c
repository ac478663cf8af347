/* What the forecast adds to the mapper's model, and reading idle time. */
#include "monitor/forecast.h"
#include "monitor/idle.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { TASKS = 12, RANKS = 3 };

struct fixture {
    mapper_task tasks[TASKS];
    mapper_stream streams[TASKS - 1];
    struct monitor_cluster cluster;
    int placement[TASKS];
};

/* A chain of tasks of 1 ms, joined by 1000 bytes, on three ranks with fast links. */
static int set_up(void **state)
{
    struct fixture *fixture = *state = test_calloc(1, sizeof *fixture);
    for (int i = 0; i < TASKS; i++) {
        fixture->tasks[i] = (mapper_task){"task", 1e-3, .pin = MAPPER_ANYWHERE};
        if (i > 0)
            fixture->streams[i - 1] = (mapper_stream){i - 1, i, 1000};
    }
    assert_int_equal(monitor_cluster_create(&fixture->cluster, RANKS, NULL), WEIR_OK);
    for (int i = 0; i < monitor_link_count(RANKS); i++)
        fixture->cluster.links[i].bandwidth = 1e9;
    return 0;
}

static int tear_down(void **state)
{
    monitor_cluster_free(&((struct fixture *)*state)->cluster);
    test_free(*state);
    return 0;
}

/* Seconds an input, after a search if `searching`. */
static double period(struct fixture *fixture, bool searching)
{
    mapper_graph graph = {TASKS, TASKS - 1, .tasks = fixture->tasks, .streams = fixture->streams};
    struct monitor_model model;
    struct monitor_forecast forecast;
    int from[TASKS] = {0};
    assert_int_equal(monitor_model_create(&model, &fixture->cluster, &graph, NULL), WEIR_OK);
    if (searching)
        assert_int_equal(
            monitor_search(&model, &(mapper_options){.from = from}, fixture->placement, NULL),
            WEIR_OK);
    assert_int_equal(monitor_predict(&model, fixture->placement, &forecast, NULL), WEIR_OK);
    monitor_model_free(&model);
    return 1 / forecast.throughput;
}

static void the_receiver_pays_too(void **state)
{
    struct fixture *fixture = *state;
    for (int i = 1; i < TASKS; i++)
        fixture->placement[i] = 1;
    fixture->cluster.ranks[1].byte_cost = 2e-6;
    assert_float_equal(period(fixture, false), 11e-3 + 2e-3, 1e-6);
    fixture->cluster.ranks[1].has_spare_core = true;
    assert_float_equal(period(fixture, false), 11e-3, 1e-6);
    fixture->cluster.ranks[1].byte_cost = 20e-6;
    assert_float_equal(period(fixture, false), 20e-3, 1e-6);
}

static void ranks_on_one_core_share_it(void **state)
{
    struct fixture *fixture = *state;
    assert_float_equal(period(fixture, true), 4e-3, 1e-6);
    fixture->cluster.ranks[2].core_group = 0;
    assert_float_equal(period(fixture, false), 8e-3, 1e-6);
    assert_float_equal(period(fixture, true), 6e-3, 1e-6);

    /* The third rank is also the way round a bad link. */
    fixture->tasks[0].pin = 0;
    monitor_link(&fixture->cluster, 0, 1)->bandwidth = 1e3;
    assert_float_equal(period(fixture, true), 6e-3, 1e-6);
}

static void an_emptied_rank_keeps_only_what_is_pinned(void **state)
{
    struct fixture *fixture = *state;
    fixture->cluster.ranks[0].emptied = true;
    fixture->tasks[0].pin = 0;
    fixture->tasks[1].seconds = 0;
    assert_float_equal(period(fixture, true), 5e-3, 1e-6);
    for (int i = 0; i < TASKS; i++)
        assert_int_equal(fixture->placement[i] == 0, i == 0);
}

static void idle_time_is_summed_over_the_given_cores(void **state)
{
    (void)state;
    char path[] = "/tmp/weir-stat-XXXXXX";
    FILE *file = fdopen(mkstemp(path), "w");
    fputs("cpu  9 9 9 999 9 9\ncpu0 1 2 3 100 10 5\ncpu1 1 2 3 200 20 5\ncpu12 1 2 3 400 40 5\n"
          "intr 7 7 7 7 7\n",
          file);
    fclose(file);
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(0, &cores);
    CPU_SET(12, &cores);
    assert_int_equal(monitor_idle_time(path, &cores), 550 * (1000000000 / sysconf(_SC_CLK_TCK)));
    unlink(path);
    assert_int_equal(monitor_idle_time(path, &cores), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_receiver_pays_too, set_up, tear_down),
        cmocka_unit_test_setup_teardown(ranks_on_one_core_share_it, set_up, tear_down),
        cmocka_unit_test_setup_teardown(an_emptied_rank_keeps_only_what_is_pinned, set_up,
                                        tear_down),
        cmocka_unit_test(idle_time_is_summed_over_the_given_cores),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
