/* Telling a kind's own cost on a rank from the rank's speed, and from chance. */
#include "base/clock.h"
#include "monitor/costs.h"
#include "monitor/speeds.h"
#include "tests/support/test.h"

#include <string.h>

enum { RANKS = 3, TASKS = 6, RECORDS = 20, ROUNDS = 10 };
static const double ROUND = 0.05;

/* Each task is a kind of its own. Task 0 is heavy, and stays on rank 1. */
struct fixture {
    struct monitor_cluster cluster;
    struct monitor_counters counters;
    int homes[TASKS];
    double milliseconds[TASKS], wobble; /* the second is a share, up and down in turn */
};

static bool describe(void *context, struct monitor_task *task)
{
    (void)context;
    task->family = task->id;
    return (task->name = strdup("task"));
}

static void add_round(struct fixture *fixture, double scale)
{
    monitor_counters_begin_round(&fixture->counters, ROUND);
    monitor_cluster_begin_round(&fixture->cluster, ROUND, MONITOR_SHORTEST_MEMORY);
    for (int i = 0; i < TASKS; i++) {
        const struct monitor_rank_sample rank = {.rank = fixture->homes[i], .task_count = 1};
        const struct monitor_task_sample task = {
            i, RECORDS, .busy = (uint64_t)(RECORDS * fixture->milliseconds[i] * scale * BASE_MS)};
        assert_true(monitor_counters_add(&fixture->counters,
                                         &(struct monitor_sample){&rank, .tasks = &task},
                                         fixture->cluster.ranks[rank.rank].speed, NULL));
    }
    monitor_learn_speeds(&fixture->cluster, &fixture->counters);
}

static void run(struct fixture *fixture)
{
    for (int round = 0; round < ROUNDS; round++)
        add_round(fixture, 1 + (round % 2 ? fixture->wobble : -fixture->wobble));
}

static void start(struct fixture *fixture, double wobble)
{
    *fixture = (struct fixture){.counters.describe = describe,
                                .homes = {1},
                                .milliseconds = {50, 1, 1, 1, 1, 1},
                                .wobble = wobble};
    assert_int_equal(monitor_cluster_create(&fixture->cluster, RANKS, NULL), WEIR_OK);
    run(fixture);
}

static void move(struct fixture *fixture, int task, int to, double milliseconds)
{
    fixture->homes[task] = to;
    fixture->milliseconds[task] = milliseconds;
}

static void assert_about(double value, double expected)
{
    assert_in_range((int)(1000 * value), (int)(980 * expected), (int)(1020 * expected));
}

static double factor(const struct fixture *fixture, int task, int rank)
{
    const struct monitor_cost *cost = monitor_find_cost(&fixture->counters, task, rank);
    return cost ? cost->factor : 0;
}

static double weight(const struct fixture *fixture, int task)
{
    return 1000 * monitor_usual_cost(&fixture->counters, &fixture->counters.tasks[task]);
}

static void finish(struct fixture *fixture)
{
    monitor_counters_free(&fixture->counters);
    monitor_cluster_free(&fixture->cluster);
}

static void one_kind_gets_a_factor_and_keeps_its_weight(void **state)
{
    (void)state;
    struct fixture fixture;
    start(&fixture, 0);
    move(&fixture, 1, 1, 4);
    move(&fixture, 2, 1, 1);
    run(&fixture);
    assert_about(factor(&fixture, 1, 1), 4);
    assert_about(factor(&fixture, 2, 1), 1);
    assert_about(weight(&fixture, 1), 1);
    assert_about(fixture.cluster.ranks[1].speed, 1);
    finish(&fixture);
}

/* The rank's speed after each of tasks 1 to 5, which share rank 0, has gone from one cost to
 * another.
 */
static double speed_after(const double *before, const double *after)
{
    struct fixture fixture = {.counters.describe = describe, .homes = {1}, .milliseconds = {1}};
    assert_int_equal(monitor_cluster_create(&fixture.cluster, RANKS, NULL), WEIR_OK);
    for (int phase = 0; phase < 2; phase++) {
        memcpy(fixture.milliseconds + 1, phase ? after : before, (TASKS - 1) * sizeof *before);
        run(&fixture);
        run(&fixture);
    }
    double speed = fixture.cluster.ranks[0].speed;
    finish(&fixture);
    return speed;
}

static void only_several_tasks_with_real_work_show_a_change_of_speed(void **state)
{
    (void)state;
    assert_about(
        speed_after((double[]){0.2, 0.2, 0.2, 0.2, 0.2}, (double[]){0.4, 0.4, 0.4, 0.4, 0.4}), 0.5);
    assert_about(
        speed_after((double[]){1, 0.01, 0.01, 0.01, 0.01}, (double[]){2, 0.01, 0.01, 0.01, 0.01}),
        1);
    assert_about(speed_after((double[]){1e-3, 1e-3, 1e-3, 1e-3, 1e-3},
                             (double[]){2e-3, 2e-3, 2e-3, 2e-3, 2e-3}),
                 1);
}

static void kinds_that_agree_correct_the_speed(void **state)
{
    (void)state;
    struct fixture fixture;
    start(&fixture, 0);
    for (int task = 1; task <= 3; task++) {
        assert_about(fixture.cluster.ranks[1].speed, 1);
        move(&fixture, task, 1, 2);
        run(&fixture);
    }
    assert_about(fixture.cluster.ranks[1].speed, 0.5);
    assert_about(factor(&fixture, 1, 1), 1);
    assert_about(weight(&fixture, 1), 1);
    assert_about(weight(&fixture, 0), 25);
    finish(&fixture);
}

static void ranks_that_agree_correct_the_weight(void **state)
{
    (void)state;
    struct fixture fixture;
    start(&fixture, 0);
    move(&fixture, 2, 2, 1);
    run(&fixture);
    for (int rank = 1; rank < RANKS; rank++) {
        move(&fixture, 1, rank, 3);
        run(&fixture);
    }
    assert_about(weight(&fixture, 1), 3);
    assert_about(factor(&fixture, 1, 2), 1);
    assert_about(factor(&fixture, 1, 0), 1.0 / 3);
    finish(&fixture);
}

static void costs_that_vary_widely_prove_nothing(void **state)
{
    (void)state;
    struct fixture fixture;
    start(&fixture, 0.9);
    move(&fixture, 1, 1, 2);
    run(&fixture);
    assert_about(factor(&fixture, 1, 1), 1);
    finish(&fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_kind_gets_a_factor_and_keeps_its_weight),
        cmocka_unit_test(only_several_tasks_with_real_work_show_a_change_of_speed),
        cmocka_unit_test(kinds_that_agree_correct_the_speed),
        cmocka_unit_test(ranks_that_agree_correct_the_weight),
        cmocka_unit_test(costs_that_vary_widely_prove_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
