/* Scores that the searches keep up move by move, against scores from scratch. */
#include "mapper/cut/state.h"
#include "mapper/hierarchy.h"
#include "mapper/throughput/propose.h"
#include "tests/mapper/sample.h"
#include "tests/support/test.h"

#include <math.h>

enum { SEEDS = 30, MOVES = 200 };

static sample problem;

/* A missing link has no true score to compare with. */
static void make_linked(int seed)
{
    sample_make_linked(&problem, (uint64_t)seed, 40 + 5 * seed, 2 + seed % 19);
}

static double cost_from_scratch(const throughput_proposer *proposer)
{
    const throughput_board *board = proposer->board;
    const mapper_level *level = board->level;
    throughput_sum_loads(board->problem, level, board->placement, board->scratch);
    double cost = 0;
    for (int i = 0; i < board->problem->resources; i++) {
        const throughput_resource *resource = &board->resources[i];
        assert_true(fabs(resource->load - board->scratch[i]) < 1e-12);
        assert_int_equal(resource->slot >= 0, resource->load > resource->limit);
        cost += resource->price * fmax(board->scratch[i] - resource->limit, 0);
        cost += i >= 2 * board->problem->nodes ? board->scratch[i] : 0;
    }
    for (int v = 0; v < level->count; v++)
        cost += (board->placement[v] != level->home[v]) * level->inertia[v] * proposer->move_cost;
    return cost;
}

static void check_moves(throughput_proposer *proposer, throughput_board *board)
{
    int made = 0;
    for (int i = 0; i < MOVES; i++) {
        double before = cost_from_scratch(proposer), promised = INFINITY;
        int target = throughput_propose(proposer, sample_below(&problem, board->level->count),
                                        1 + sample_below(&problem, 8), &promised);
        if (target >= 0) {
            throughput_board_move(board, &proposer->group, target);
            assert_true(fabs(cost_from_scratch(proposer) - before - promised) < 1e-9 * before);
            made++;
        }
    }
    assert_true(made > 0);
}

static void group_moves_cost_what_was_promised_on_every_level(void **state)
{
    (void)state;
    for (int seed = 0; seed < SEEDS; seed++) {
        make_linked(seed);
        mapper_pool *pool = mapper_pool_new();
        mapper_run run = {.random = (uint64_t)seed};
        throughput_problem model;
        int placement[SAMPLE_TASKS];
        sample_place(&problem, placement);
        assert_true(
            throughput_problem_init(&model, pool, &problem.graph, &problem.platform, false));
        assert_true(mapper_level_set_homes(&model.tasks, pool, &problem.graph, placement));
        mapper_hierarchy levels;
        mapper_clustering rules = {INFINITY, 4, placement};
        assert_true(mapper_coarsen(&levels, &model.tasks, placement, mapper_cluster_by_edges,
                                   &rules, 2, &run));
        double period = sample_objective(&problem, &(mapper_options){0}, placement);
        do {
            mapper_tier *tier = mapper_coarsest(&levels);
            throughput_board board;
            throughput_proposer proposer;
            assert_true(throughput_board_init(&board, pool, &model, &tier->level, tier->placement));
            assert_true(throughput_proposer_init(&proposer, pool, &board, &run));
            assert_close(throughput_period(&model, &tier->level, tier->placement, board.scratch),
                         period);
            throughput_board_set_target(&board, period / 2);
            proposer.move_cost = 1e5;
            for (int i = 0; i < model.resources; i++)
                board.resources[i].price = (1 + sample_below(&problem, 9)) * 1e8 * model.pace[i];
            check_moves(&proposer, &board);
            cost_from_scratch(&proposer);
            period = throughput_period(&model, &tier->level, tier->placement, board.scratch);
        } while (mapper_uncoarsen(&levels));
        assert_close(period, sample_objective(&problem, &(mapper_options){0}, placement));
        mapper_pool_free(pool);
    }
}

static void cut_gains_are_what_moves_achieve(void **state)
{
    (void)state;
    const mapper_options cut = {.objective = MAPPER_CUT};
    for (int seed = 0; seed < SEEDS; seed++) {
        make_linked(seed);
        for (int node = 0; node < SAMPLE_NODES; node++)
            problem.nodes[node].capacity = INFINITY;
        mapper_pool *pool = mapper_pool_new();
        cut_problem model;
        cut_state tracked;
        int placement[SAMPLE_TASKS];
        sample_place(&problem, placement);
        assert_true(cut_problem_init(&model, pool, &problem.graph, &problem.platform));
        assert_true(cut_state_init(&tracked, pool, &model, &model.tasks, placement));
        cut_state_reset(&tracked);
        double unit = model.cost ? 1 : problem.cost[1];
        for (int i = 0; i < MOVES; i++) {
            int vertex = sample_below(&problem, model.tasks.count);
            int target =
                (placement[vertex] + 1 + sample_below(&problem, model.nodes - 1)) % model.nodes;
            double promised = tracked.cost - cut_gain(&tracked, vertex, target);
            cut_move(&tracked, vertex, target);
            double expected = sample_objective(&problem, &cut, placement) / unit;
            assert_close(promised, expected);
            assert_close(tracked.cost, expected);
            assert_close(cut_score(&tracked).second, expected);
        }
        mapper_pool_free(pool);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(group_moves_cost_what_was_promised_on_every_level),
        cmocka_unit_test(cut_gains_are_what_moves_achieve)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
