/* Multilevel annealing, with a small population. Fresh cycles fill the population. Then pairs of
 * its placements are crossed: a cycle that merges no vertices that either parent keeps apart starts
 * from the better one, and can take over whole regions from the other in single moves. */
#include "mapper/cut/moves.h"
#include "mapper/hierarchy.h"

#include <limits.h>
#include <math.h>
#include <string.h>

enum { MOST_MEMBERS = 32, SHRINK = 4, MOST_STARTS = 4 };

/* The share of the work that goes to fresh cycles. */
static const double FRESH_SHARE = 0.4;

/* For annealing; see cut_schedule. */
static const double SWEEPS = 120, QUICK_SWEEPS = 6;
static const double STARTING_HEAT = 0.07, FRESH_HEAT = 0.05, CROSSING_HEAT = 0.035;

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
    int64_t work, began;
} breeder;

/* Where nearly every vertex is on the border, as in a social graph, the size of the level limits
 * the work before the sweeps do. */
static bool refine(const breeder *breeder, cut_state *state, double sweeps, double heat)
{
    double size = state->level->count + mapper_arc_count(state->level);
    double share = breeder->run->options->quick ? 0.25 : 0.7;
    cut_schedule schedule = {heat, sweeps, sweeps * (share * size + 2e4)};
    return cut_swap_nodes(state) && cut_anneal(state, breeder->run, schedule) &&
           cut_polish(state, breeder->run, schedule.most_work);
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
    int shrunk = breeder->problem->tasks.count / state->level->count;
    for (int i = 0; i < MOST_STARTS && i <= shrunk / SHRINK; i++) {
        if (!cut_grow(state, breeder->run) ||
            !refine(breeder, state, 2 * breeder->sweeps, STARTING_HEAT))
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

/* From 1 / `spread` to `spread`. No one setting suits all graphs, so cycles differ and the
 * population keeps what works. */
static double random_factor(const breeder *breeder, double spread)
{
    double exponent = 2 * base_random_unit(&breeder->run->random) - 1;
    return breeder->run->options->quick ? 1 : pow(spread, exponent);
}

/* Works on the child: anew, or from its placement if there are sides to keep apart. */
static bool cycle(breeder *breeder, const int *side)
{
    const cut_problem *problem = breeder->problem;
    int fewest = (int)((20 + 10.0 * problem->nodes) * random_factor(breeder, 3));
    mapper_clustering rules = {2 * problem->total_weight / fewest, fewest, side};
    mapper_hierarchy hierarchy;
    if (!mapper_coarsen(&hierarchy, &problem->tasks, breeder->child.placement,
                        mapper_cluster_by_vertices, &rules, SHRINK, breeder->run))
        return false;
    double heat = (side ? CROSSING_HEAT : FRESH_HEAT) * random_factor(breeder, 2);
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

/* Crosses two of the best `candidates` members; a lone one is crossed with itself. */
static bool cross(breeder *breeder, int candidates)
{
    const cut_problem *problem = breeder->problem;
    int better = mapper_random_below(breeder->run, candidates - 1), worse = better;
    if (candidates > 1)
        worse += 1 + mapper_random_below(breeder->run, candidates - better - 1);
    const int *mother = breeder->members[better].placement;
    const int *father = breeder->members[worse].placement;
    int room = INT_MAX / problem->nodes; /* for the father's nodes in a side's number */
    for (int v = 0; v < problem->tasks.count; v++) {
        breeder->child.placement[v] = mother[v];
        breeder->side[v] = mother[v] * room + father[v] % room;
    }
    if (!cycle(breeder, breeder->side))
        return false;
    /* An equal child keeps the search moving, but is no reason to leave a given placement. */
    mapper_score parent = breeder->members[better].score, child = breeder->child.score;
    if (problem->from ? mapper_is_better(child, parent) : !mapper_is_better(parent, child))
        admit_child(breeder, better);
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
    done = done && cut_polish(&state, breeder->run, 1e12);
    if (done)
        breeder->child.score = cut_score(&state);
    mapper_pool_free(pool);
    return done && add_member(breeder);
}

/* The work grows with the graph and with the nodes that it can fill, as the time of METIS does. */
static double progress(const breeder *breeder)
{
    const mapper_run *run = breeder->run;
    const mapper_level *level = &breeder->problem->tasks;
    mapper_score best = breeder->members[0].score;
    if (run->options->quick || mapper_out_of_time(run) || (best.first == 0 && best.second == 0))
        return 1;
    if (run->persist)
        return (double)(base_now() - breeder->began) / (double)(run->deadline - breeder->began);
    double planned = 1.6e6 + 110.0 * (level->count + mapper_arc_count(level)) +
                     3.5e5 * mapper_min(breeder->problem->nodes, level->count / 20.0);
    return (double)breeder->work / planned;
}

/* Leaves room for one more member. */
static bool populate(breeder *breeder)
{
    const cut_problem *problem = breeder->problem;
    if (problem->from) {
        memcpy(breeder->child.placement, problem->from, problem->tasks.count * sizeof(int));
        if (!add_as_given(breeder))
            return false;
        if (!problem->afresh)
            return true;
    }
    do {
        if (!cycle(breeder, NULL) || !add_member(breeder))
            return false;
    } while (breeder->member_count < MOST_MEMBERS - 1 && progress(breeder) < FRESH_SHARE);
    return true;
}

static bool breed(breeder *breeder)
{
    const cut_problem *problem = breeder->problem;
    if (!populate(breeder))
        return false;
    /* Where capacities are very tight, plain packing may fit when nothing else has. */
    if (breeder->members[0].score.first > 0 &&
        (cut_pack(problem, &problem->tasks, 1 << 22, breeder->child.placement) == CUT_NO_MEMORY ||
         !add_as_given(breeder)))
        return false;
    /* Ever fewer of the members take part. */
    for (double done; (done = progress(breeder)) < 1;) {
        int count = breeder->member_count;
        if (!cross(breeder, (int)mapper_min(count, 2 + (1 - done) * count)))
            return false;
    }
    return true;
}

bool cut_auto(const void *problem, mapper_run *run)
{
    breeder breeder = {
        .problem = problem, .run = run, .pool = mapper_pool_new(), .began = base_now()};
    breeder.sweeps = run->options->quick ? QUICK_SWEEPS : SWEEPS;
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
