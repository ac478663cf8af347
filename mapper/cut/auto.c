/* Multilevel annealing, with a small population. Fresh cycles fill the population. Then pairs of
 * its placements are crossed: a cycle that merges no vertices that either parent keeps apart starts
 * from the better one, and can take over whole regions from the other in single moves. */
#include "mapper/cut/moves.h"
#include "mapper/hierarchy.h"

#include <math.h>
#include <string.h>

enum { MOST_MEMBERS = 32 };

typedef struct member {
    int *placement;
    mapper_score score;
} member;

typedef struct breeder {
    const cut_problem *problem;
    mapper_run *run;
    mapper_pool *pool;
    member members[MOST_MEMBERS], child;
    int member_count;
    int *side;
    double sweeps; /* of annealing on each level */
    int64_t work;
} breeder;

static bool refine(const breeder *breeder, cut_state *state, double sweeps, double heat)
{
    bool finest = state->level->count == breeder->problem->tasks.count;
    double size = state->level->count + mapper_arc_count(state->level);
    cut_schedule schedule = {heat, sweeps, sweeps * (size * 0.7 + 2e4)};
    return cut_swap_nodes(state) && cut_anneal(state, breeder->run, schedule) &&
           (!(finest || 1) || cut_polish(state, breeder->run, 3));
}

/* Overload on a coarse level is cheap to mend later, so it counts for little. */
static double rough_cost(const cut_state *state)
{
    mapper_score score = cut_score(state);
    double overload = score.first / mapper_max(state->problem->total_weight, 1e-100);
    return (score.second + 1e-100) * (1 + 2 * overload);
}

static bool start(const breeder *breeder, cut_state *state, mapper_pool *pool)
{
    size_t size = state->level->count * sizeof(int);
    int *best;
    if (!MAPPER_ARRAY(pool, best, state->level->count))
        return false;
    double least = INFINITY;
    int tries = (int)mapper_min(4, 1 + breeder->problem->tasks.count / state->level->count / 4);
    for (int i = 0; i < tries; i++) {
        if (!cut_grow(state, breeder->run) || !refine(breeder, state, breeder->sweeps * 2, 0.07))
            return false;
        if (rough_cost(state) < least) {
            least = rough_cost(state);
            memcpy(best, state->placement, size);
        }
    }
    memcpy(state->placement, best, size);
    cut_state_reset(state);
    return true;
}

static bool visit(breeder *breeder, mapper_tier *tier, bool fresh, double heat)
{
    mapper_pool *pool = mapper_pool_new();
    cut_state state;
    bool done = cut_state_init(&state, pool, breeder->problem, &tier->level, tier->placement);
    if (done && fresh) {
        done = start(breeder, &state, pool);
    } else if (done) {
        cut_state_reset(&state);
        bool finest = tier->level.count == breeder->problem->tasks.count;
        done = refine(breeder, &state, breeder->sweeps * (finest ? 2 : 1), heat);
    }
    if (done)
        breeder->child.score = cut_score(&state);
    breeder->work += state.work + 2 * (tier->level.count + mapper_arc_count(&tier->level));
    mapper_pool_free(pool);
    return done;
}

/* Works on the child: anew, or from its placement if there are sides to keep apart. */
static bool cycle(breeder *breeder, const int *side)
{
    const cut_problem *problem = breeder->problem;
    int fewest = 30 + 14 * problem->nodes;
    if (!breeder->run->options->quick)
        fewest = (int)(fewest * pow(8, base_random_unit(&breeder->run->random) - 0.7));
    mapper_clustering rules = {2 * problem->total_weight / fewest, fewest, side};
    mapper_hierarchy hierarchy;
    if (!mapper_coarsen(&hierarchy, &problem->tasks, breeder->child.placement,
                        mapper_cluster_by_vertices, &rules, 4, breeder->run))
        return false;
    double heat = (side ? 0.035 : 0.05) * pow(4, base_random_unit(&breeder->run->random) - 0.5);
    bool done = visit(breeder, mapper_coarsest(&hierarchy), !side, heat);
    while (mapper_uncoarsen(&hierarchy))
        done = done && visit(breeder, mapper_coarsest(&hierarchy), false, heat);
    return done;
}

static void trade(member *a, member *b)
{
    member kept = *a;
    *a = *b;
    *b = kept;
}

/* Members are in order, the best first. The child replaces the one at `place`. */
static void admit_child(breeder *breeder, int place)
{
    member *members = breeder->members;
    trade(&members[place], &breeder->child);
    for (; place > 0 && mapper_is_better(members[place].score, members[place - 1].score); place--)
        trade(&members[place], &members[place - 1]);
}

static bool add_member(breeder *breeder)
{
    int place = breeder->member_count++;
    if (!MAPPER_ARRAY(breeder->pool, breeder->members[place].placement,
                      breeder->problem->tasks.count))
        return false;
    admit_child(breeder, place);
    return true;
}

static bool cross(breeder *breeder, int candidates)
{
    const mapper_level *level = &breeder->problem->tasks;
    int better = mapper_random_below(breeder->run, candidates > 1 ? candidates - 1 : 1);
    int worse = candidates > 1
                    ? better + 1 + mapper_random_below(breeder->run, candidates - better - 1)
                    : 0;
    const int *mother = breeder->members[better].placement,
              *father = breeder->members[worse].placement;
    int nodes = breeder->problem->nodes;
    for (int v = 0; v < level->count; v++) {
        breeder->child.placement[v] = mother[v];
        breeder->side[v] = mother[v] * (nodes < 1024 ? nodes : 1024) + father[v] % 1024;
    }
    if (!cycle(breeder, breeder->side))
        return false;
    if (!mapper_is_better(breeder->members[better].score, breeder->child.score))
        admit_child(breeder, better);
    else if (mapper_is_better(breeder->child.score, breeder->members[worse].score) && 0)
        admit_child(breeder, worse);
    return true;
}

/* Takes the child's placement as it is, but for what polishing can do. */
static bool add_as_given(breeder *breeder)
{
    mapper_pool *pool = mapper_pool_new();
    cut_state state;
    bool done = cut_state_init(&state, pool, breeder->problem, &breeder->problem->tasks,
                               breeder->child.placement);
    if (done)
        cut_state_reset(&state);
    done = done && cut_polish(&state, breeder->run, 8);
    if (done)
        breeder->child.score = cut_score(&state);
    mapper_pool_free(pool);
    return done && add_member(breeder);
}

static double progress(const breeder *breeder, double budget, int64_t began)
{
    const mapper_run *run = breeder->run;
    mapper_score best = breeder->members[0].score;
    if (mapper_out_of_time(run) || (best.first == 0 && best.second == 0))
        return 1;
    return run->persist ? (double)(base_now() - began) / (double)(run->deadline - began)
                        : (double)breeder->work / budget;
}

static bool breed(breeder *breeder)
{
    const cut_problem *problem = breeder->problem;
    const mapper_level *level = &problem->tasks;
    int64_t began = base_now();
    double budget = 0.7 * (3e6 + 200.0 * (level->count + mapper_arc_count(level)) +
                           8e5 * mapper_min(problem->nodes, level->count / 20.0));
    bool quick = breeder->run->options->quick;
    breeder->sweeps = quick ? 6 : 120;
    if (quick)
        budget = 1;
    if (problem->from) {
        memcpy(breeder->child.placement, problem->from, level->count * sizeof(int));
        if (!add_as_given(breeder))
            return false;
    }
    while (!problem->from &&
           (breeder->member_count == 0 ||
            (breeder->member_count < MOST_MEMBERS - 1 && progress(breeder, budget, began) < 0.4))) {
        if (!cycle(breeder, NULL) || !add_member(breeder))
            return false;
    }
    if (breeder->members[0].score.first > 0 &&
        (cut_pack(problem, level, 1 << 22, breeder->child.placement) == CUT_NO_MEMORY ||
         !add_as_given(breeder)))
        return false;
    breeder->sweeps *= 1;
    for (double done; (done = progress(breeder, budget, began)) < 1;)
        if (!cross(breeder, (int)mapper_min(breeder->member_count,
                                            2 + (1 - done) * 1 * breeder->member_count)))
            return false;
    return true;
}

bool cut_auto(const void *problem, mapper_run *run)
{
    breeder breeder = {.problem = problem, .run = run, .pool = mapper_pool_new()};
    int count = breeder.problem->tasks.count;
    MAPPER_ARRAY(breeder.pool, breeder.side, count);
    bool done = MAPPER_ARRAY(breeder.pool, breeder.child.placement, count) && breed(&breeder);
    if (done) {
        memcpy(run->placement, breeder.members[0].placement, count * sizeof *run->placement);
        run->score = breeder.members[0].score;
        done = cut_exhaust(problem, 1 << 20, run->placement, &run->score);
    }
    mapper_pool_free(breeder.pool);
    return done;
}
