/* The protocol between shards, under delays and stops that a real run would show only by chance. */
#include "cluster.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdlib.h>

enum { VERTICES = 240, DEGREE = 4, EDGES = VERTICES * DEGREE, PATIENCE = 20000000 };
#define TOLERANCE 1e-9

extern const kernel pagerank_kernel, katz_kernel, sssp_kernel;

typedef struct graph {
    uint64_t ends[2 * EDGES];
    double weights[EDGES];
} graph;

/* Every vertex has DEGREE different targets, so that is the spectral radius too. They lie within
 * `reach` of it, round a ring. */
static graph random_graph(unsigned seed, unsigned reach)
{
    graph made;
    for (size_t i = 0; i < EDGES; i++) {
        made.ends[2 * i] = i / DEGREE;
        made.ends[2 * i + 1] =
            (i / DEGREE + i % DEGREE + (unsigned)rand_r(&seed) % (reach / DEGREE) * DEGREE) %
            VERTICES;
        made.weights[i] = rand_r(&seed) % 100;
    }
    return made;
}

/* Iterates x = start + factor * A x. */
static void sum_walks(const graph *edges, double start, double factor, double *values)
{
    memset(values, 0, VERTICES * sizeof *values);
    for (int round = (int)(log(1e-18) / log(factor * DEGREE)); round > 0; round--) {
        double next[VERTICES] = {0};
        for (size_t i = 0; i < EDGES; i++)
            next[edges->ends[2 * i + 1]] += factor * values[edges->ends[2 * i]];
        for (size_t v = 0; v < VERTICES; v++)
            values[v] = start + next[v];
    }
}

static void shortest_paths(const graph *edges, double *values)
{
    for (size_t v = 0; v < VERTICES; v++)
        values[v] = v ? INFINITY : 0;
    for (size_t i = 0; i < (size_t)VERTICES * EDGES; i++) {
        const uint64_t *ends = &edges->ends[2 * (i % EDGES)];
        values[ends[1]] = fmin(values[ends[1]], values[ends[0]] + edges->weights[i % EDGES]);
    }
}

static cluster *start(const kernel *kernel, double factor, const graph *edges, partition method,
                      const cluster *shape)
{
    cluster *run = malloc(sizeof *run);
    if (!run)
        abort();
    *run = *shape;
    run->kernel = kernel;
    run->given =
        (parameters){factor, TOLERANCE, kernel->share, .has_source = kernel == &sssp_kernel};
    cluster_load(run, edges->ends, kernel == &sssp_kernel ? edges->weights : NULL, EDGES, method);
    return run;
}

/* Every `spell` ticks or so, one rank or none is chosen to be stopped. */
static void run_to_end(cluster *run, unsigned spell)
{
    while (cluster_tick(run)) {
        assert_true(run->now < PATIENCE);
        if (spell && (unsigned)rand_r(&run->seed) % spell == 0) {
            uint32_t chosen = (uint32_t)rand_r(&run->seed) % (run->ranks + 1);
            for (uint32_t rank = 0; rank < run->ranks; rank++)
                run->stopped[rank] = rank == chosen;
        }
    }
}

static void check_and_free(cluster *run, const graph *edges)
{
    double values[VERTICES], expected[VERTICES], total = 0, error = 0, factor = run->given.factor;
    assert_false(run->failed);
    assert_in_range(run->most_batches, 0, 2);
    cluster_finish(run, values);
    if (run->kernel == &sssp_kernel)
        shortest_paths(edges, expected);
    else if (run->kernel == &katz_kernel)
        sum_walks(edges, 1, factor, expected);
    else
        sum_walks(edges, (1 - factor) / VERTICES, factor / DEGREE, expected);
    for (size_t v = 0; v < VERTICES; v++)
        total += values[v];
    for (size_t v = 0; v < VERTICES; v++)
        if (values[v] != expected[v])
            error += fabs(values[v] / (run->kernel == &pagerank_kernel ? total : 1) - expected[v]);
    assert_true(error <= TOLERANCE);
    free(run);
}

static cluster random_shape(unsigned seed)
{
    return (cluster){.shard_count = 1 + seed * 7 % MOST_TEST_SHARDS,
                     .ranks = 1 + seed % MOST_RANKS,
                     .delay = seed % 5 * 20,
                     .jitter = seed % 3 * 30,
                     .seed = seed};
}

static void any_delays_and_stops_give_the_answer(void **state)
{
    (void)state;
    const kernel *const tried[] = {&pagerank_kernel, &katz_kernel, &sssp_kernel};
    for (unsigned seed = 0; seed < 70; seed++) {
        graph edges = random_graph(seed, seed / 2 % 2 ? VERTICES : 2 * DEGREE);
        cluster shape = random_shape(seed);
        for (size_t k = 0; k < COUNT(tried); k++) {
            cluster *run = start(tried[k], k ? 0.2 : 0.85, &edges,
                                 seed % 7 < 4 ? PARTITION_AUTO : PARTITION_HASH, &shape);
            run_to_end(run, 300);
            check_and_free(run, &edges);
        }
    }
}

/* Rank 0 has the coordinator. Each shard's sweeps are many times the batches it may send. */
static void a_rank_finishes_its_work_while_the_other_is_stopped(void **state)
{
    (void)state;
    graph edges = random_graph(1, VERTICES);
    for (uint32_t stopped = 0; stopped < 2; stopped++) {
        cluster *run = start(&pagerank_kernel, 0.85, &edges, PARTITION_HASH,
                             &(cluster){.shard_count = 8, .ranks = 2});
        run->given.share = 0.05; /* so that batches are sparse, and their backlogs could grow */
        run->stopped[stopped] = true;
        for (int i = 0; i < 100000; i++)
            assert_true(cluster_tick(run));
        for (uint32_t i = 1 - stopped; i < run->shard_count; i += 2) {
            const shard *alone = &run->shards[i];
            assert_false(shard_has_work(alone));
            assert_true(alone->threshold < TOLERANCE * VERTICES && alone->effort.rounds > 100);
            for (uint32_t to = 0; to < run->shard_count; to++)
                assert_in_range(alone->peers[to].held.changes.size / sizeof(double), 0,
                                2 * run->shards[to].graph.vertices + 1);
        }
        run->stopped[stopped] = false;
        run->given.share = 1;
        run_to_end(run, 0);
        check_and_free(run, &edges);
    }
}

/* A part of the state that was not saved would change the course of the run. */
static void a_copy_of_the_state_runs_exactly_as_the_original(void **state)
{
    (void)state;
    const kernel *const tried[] = {&pagerank_kernel, &katz_kernel, &sssp_kernel};
    for (unsigned seed = 0; seed < 12; seed++) {
        graph edges = random_graph(seed, seed / 2 % 2 ? VERTICES : 2 * DEGREE);
        cluster shape = random_shape(seed);
        for (size_t k = 0; k < COUNT(tried); k++) {
            partition method = seed % 7 < 4 ? PARTITION_AUTO : PARTITION_HASH;
            cluster *plain = start(tried[k], k ? 0.2 : 0.85, &edges, method, &shape);
            cluster *copied = start(tried[k], k ? 0.2 : 0.85, &edges, method, &shape);
            plain->shards[0].rounding = copied->shards[0].rounding = TOLERANCE / 100;
            run_to_end(plain, 0);
            while (cluster_tick(copied) && copied->now < plain->now)
                if (copied->now < 20 || copied->now % 23 == 0)
                    cluster_checkpoint(copied, copied->now % 3 ? copied->ranks : 0);
            assert_int_equal(copied->now, plain->now);
            assert_memory_equal(&copied->coordinator.seen, &plain->coordinator.seen,
                                sizeof(history));
            check_and_free(copied, &edges);
            check_and_free(plain, &edges);
        }
    }
}

static void resuming_on_other_ranks_keeps_the_error_bound(void **state)
{
    (void)state;
    const kernel *const tried[] = {&pagerank_kernel, &katz_kernel, &sssp_kernel};
    for (unsigned seed = 0; seed < 30; seed++) {
        graph edges = random_graph(seed, seed / 2 % 2 ? VERTICES : 2 * DEGREE);
        cluster shape = random_shape(seed);
        for (size_t k = 0; k < COUNT(tried); k++) {
            cluster *run = start(tried[k], k ? 0.2 : 0.85, &edges, PARTITION_HASH, &shape);
            for (uint64_t next = 0; cluster_tick(run);) {
                assert_true(run->now < PATIENCE);
                if (run->now < next)
                    continue;
                cluster_checkpoint(run, 1 + (unsigned)rand_r(&run->seed) % MOST_RANKS);
                next = run->now + (unsigned)rand_r(&run->seed) % (run->now / 4 + 1);
            }
            check_and_free(run, &edges);
        }
    }
}

/* With a hub, Katz has no allowance until the change has been seen to fall. */
static void a_rank_comes_to_rest_even_without_an_allowance(void **state)
{
    (void)state;
    graph edges = random_graph(1, VERTICES);
    for (size_t i = 0; i < DEGREE; i++)
        edges.ends[2 * (DEGREE + i)] = edges.ends[0];
    cluster *run = start(&katz_kernel, 0.9 / DEGREE, &edges, PARTITION_HASH,
                         &(cluster){.shard_count = 8, .ranks = 2});
    assert_true(run->coordinator.verdict.allowance == 0);
    run->stopped[1] = true;
    for (int i = 0; i < 20000; i++)
        assert_true(cluster_tick(run));
    for (uint32_t i = 0; i < run->shard_count; i += 2) {
        assert_false(shard_has_work(&run->shards[i]));
        assert_in_range(run->shards[i].effort.rounds, 10, 100);
    }
    run->stopped[1] = false;
    run_to_end(run, 0);
    assert_false(run->failed);
    cluster_finish(run, NULL);
    free(run);
}

/* Two ranks can hand a surplus and a deficit back and forth; see part_to_keep in channel.c. */
static void pagerank_needs_few_round_trips_on_a_long_link(void **state)
{
    (void)state;
    enum { DELAY = 5000 };
    graph edges = random_graph(2, VERTICES);
    for (uint32_t shards = 2; shards <= MOST_TEST_SHARDS; shards *= 2) {
        cluster *run = start(&pagerank_kernel, 0.85, &edges, PARTITION_HASH,
                             &(cluster){.shard_count = shards, .ranks = 2, .delay = DELAY});
        run_to_end(run, 0);
        assert_in_range(run->now / (2 * DELAY), 0, 40);
        check_and_free(run, &edges);
    }
}

/* A new vertex takes over the edges of two others. That raises the largest degree well above the
 * radius, which falls by about 1%, so only the censuses can tell. */
static void stops_do_not_change_whether_katz_diverges(void **state)
{
    (void)state;
    for (unsigned seed = 0; seed < 12; seed++) {
        graph edges = random_graph(seed, VERTICES);
        for (size_t i = 0; i < DEGREE; i++) {
            edges.ends[2 * i] = VERTICES;
            edges.ends[2 * (DEGREE + i)] = VERTICES;
        }
        cluster shape = random_shape(seed);
        for (int diverges = 0; diverges < 2; diverges++) {
            cluster *run = start(&katz_kernel, (diverges ? 1.05 : 0.98) / DEGREE, &edges,
                                 PARTITION_HASH, &shape);
            run->given.tolerance = 1e-3;
            run_to_end(run, 1000);
            assert_int_equal(run->failed, diverges);
            cluster_finish(run, NULL);
            free(run);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_delays_and_stops_give_the_answer),
        cmocka_unit_test(a_rank_finishes_its_work_while_the_other_is_stopped),
        cmocka_unit_test(a_copy_of_the_state_runs_exactly_as_the_original),
        cmocka_unit_test(resuming_on_other_ranks_keeps_the_error_bound),
        cmocka_unit_test(a_rank_comes_to_rest_even_without_an_allowance),
        cmocka_unit_test(pagerank_needs_few_round_trips_on_a_long_link),
        cmocka_unit_test(stops_do_not_change_whether_katz_diverges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
