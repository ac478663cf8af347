/* Multilevel CA. A cycle coarsens the graph along its heavy streams, and refines a placement on
 * each level on the way back. This file decides which cycles to run, and for how long. */
#include "mapper/hierarchy.h"
#include "mapper/throughput/algorithms.h"
#include "mapper/throughput/loads.h"
#include "mapper/throughput/refine.h"

#include <math.h>
#include <string.h>

/* How close to the bound is close enough: to leave a coarse level, to start no more cycles, and to
 * leave the finest level. */
static const double ROUGHLY = 1.005, NEARLY = 1.001, FULLY = 1.0001;

/* The work for a search from nothing, and for one near a given placement. See plan_work. */
typedef struct budget {
    double for_each_choice, for_thousand_tasks;
} budget;
static const budget COLD = {8000, 3e7}, WARM = {800, 3e5};

/* Half of a search from nothing goes to fresh starts, and half to cycles on the best of them. */
enum { STARTS = 4, CYCLES = 2 };

/* Each level is this many times smaller, down to this many vertices for a node. */
enum { SHRINK = 3, COARSEST = 4 };

/* A remapping moves at most this share of the tasks, or FEW_TASKS, unless moving more is
 * WORTH_UPHEAVAL times as fast. */
static const double FEW_MOVES = 0.09, WORTH_UPHEAVAL = 1.15, WARM_TOLERANCE = 0.01;
enum { FEW_TASKS = 32 };

typedef struct candidate {
    int *placement;
    mapper_score score;
} candidate;

typedef struct planner {
    const throughput_problem *problem;
    mapper_run *run;
    mapper_level homeless; /* the tasks, with no regard for where they were */
    candidate trial, cold, other;
    double *load;
} planner;

static void adopt(const planner *planner, candidate *to, const candidate *from)
{
    memcpy(to->placement, from->placement, planner->homeless.count * sizeof(int));
    to->score = from->score;
}

static bool is_settled(const planner *planner, const candidate *candidate)
{
    double close = planner->run->persist ? FULLY : NEARLY;
    return candidate->score.first <= planner->problem->least_period * close ||
           (isfinite(candidate->score.first) && mapper_out_of_time(planner->run));
}

static void place_together(const planner *planner, mapper_tier *tier)
{
    const throughput_problem *problem = planner->problem;
    int host = mapper_random_below(planner->run, problem->nodes);
    for (int node = 0; node < problem->nodes; node++)
        if (problem->power[node] > problem->power[host])
            host = node;
    for (int v = 0; v < tier->level.count; v++)
        tier->placement[v] = tier->level.pin[v] == MAPPER_ANYWHERE ? host : tier->level.pin[v];
}

/* A `fresh` cycle starts anew on the coarsest level. Any other keeps the candidate's nodes apart
 * while it coarsens, so it can only improve it. */
static bool cycle(const planner *planner, const mapper_level *level, bool fresh, double work,
                  candidate *candidate)
{
    const throughput_problem *problem = planner->problem;
    double share = problem->least_period * problem->total_power / problem->nodes;
    mapper_clustering rules = {share / 2, COARSEST * problem->nodes,
                               fresh ? NULL : candidate->placement};
    mapper_hierarchy hierarchy;
    if (!mapper_coarsen(&hierarchy, level, candidate->placement, mapper_cluster_by_edges, &rules,
                        SHRINK, planner->run))
        return false;
    if (fresh)
        place_together(planner, mapper_coarsest(&hierarchy));
    throughput_effort effort = {.work = (int64_t)(work / (hierarchy.depth + 1))};
    bool done = true;
    do {
        mapper_tier *tier = mapper_coarsest(&hierarchy);
        effort.goal = problem->least_period * (hierarchy.depth ? ROUGHLY : FULLY);
        done = done && throughput_refine(problem, &tier->level, &effort, planner->run,
                                         tier->placement, &candidate->score);
    } while (mapper_uncoarsen(&hierarchy));
    return done;
}

/* Improves planner->cold, by fresh starts and then by cycles on the best. */
static bool search_cold(planner *planner, double work)
{
    candidate *best = &planner->cold;
    for (int i = 0; i < STARTS && !is_settled(planner, best); i++) {
        if (!cycle(planner, &planner->homeless, true, work / 2 / STARTS, &planner->trial))
            return false;
        if (mapper_is_better(planner->trial.score, best->score))
            adopt(planner, best, &planner->trial);
    }
    for (int i = 0; i < CYCLES && !is_settled(planner, best); i++)
        if (!cycle(planner, &planner->homeless, false, work / 2 / CYCLES, best))
            return false;
    throughput_exhaust(planner->problem, (int64_t)work / 4, planner->load, best->placement,
                       &best->score.first);
    return true;
}

/* Enough for small problems to be solved, and about linear in the size of large ones. */
static double plan_work(const throughput_problem *problem, budget budget)
{
    double tasks = problem->tasks.count;
    double size = mapper_max(tasks, mapper_arc_count(&problem->tasks) / 40.0) / 1000;
    return mapper_min(budget.for_each_choice * (tasks + 10) * problem->nodes,
                      budget.for_thousand_tasks * pow(mapper_max(size, 1), 0.85));
}

static bool map_cold(planner *planner)
{
    double work = plan_work(planner->problem, COLD);
    if (planner->run->options->step_limit) /* half is left for what follows */
        work = mapper_min(work, (double)planner->run->options->step_limit / 2);
    planner->cold.score.first = INFINITY;
    for (;;) {
        int64_t start = base_now();
        if (!search_cold(planner, work))
            return false;
        if (!planner->run->persist || is_settled(planner, &planner->cold))
            return true;
        /* A round that the deadline cuts short is mostly lost, so each should fit. */
        int64_t now = base_now();
        double fits = 0.8 * (double)(planner->run->deadline - now) / (double)(now - start + 1);
        work *= mapper_max(mapper_min(fits, 2), 0.5);
    }
}

static double period_of(const planner *planner, const int *placement)
{
    const throughput_problem *problem = planner->problem;
    throughput_sum_loads(problem, &problem->tasks, placement, planner->load);
    return throughput_period(problem, &problem->tasks, placement, planner->load);
}

/* Each new task joins the placed neighbour that it talks to most. */
static void place_at_home(const planner *planner, candidate *candidate)
{
    const mapper_level *level = &planner->problem->tasks;
    int *placement = candidate->placement;
    memcpy(placement, level->home, level->count * sizeof *placement);
    for (int v = 0; v < level->count; v++) {
        if (placement[v] != MAPPER_ANYWHERE)
            continue;
        double most = 0;
        placement[v] = v % planner->problem->nodes;
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++) {
            if (placement[level->to[arc]] != MAPPER_ANYWHERE && level->bytes[arc] > most) {
                most = level->bytes[arc];
                placement[v] = placement[level->to[arc]];
            }
        }
    }
    candidate->score = (mapper_score){period_of(planner, placement), 0};
}

/* Finds out cheaply whether moving many tasks pays. If so, the placement was not worth keeping and
 * a full search follows. */
static bool try_upheaval(planner *planner, double work, candidate *best)
{
    adopt(planner, &planner->other, best);
    if (!cycle(planner, &planner->problem->tasks, false, work, &planner->other))
        return false;
    if (planner->other.score.first * WORTH_UPHEAVAL > best->score.first && !planner->run->persist)
        return true;
    if (!map_cold(planner))
        return false;
    if (planner->cold.score.first * (1 + WARM_TOLERANCE) < planner->other.score.first)
        adopt(planner, &planner->other, &planner->cold);
    if (planner->other.score.first * WORTH_UPHEAVAL <= best->score.first)
        adopt(planner, best, &planner->other);
    return true;
}

/* Spends what is left of the tolerance on less traffic and fewer moves. */
static bool tidy(const planner *planner, throughput_effort effort, double tolerance,
                 candidate *best)
{
    double period = best->score.first;
    /* A search that used all the time that it was given still ends with this short step. */
    if (planner->run->persist)
        planner->run->deadline = 0;
    effort.ceiling = mapper_max(period * (1 + tolerance + 1e-12), 1e-100);
    bool done = throughput_refine(planner->problem, &planner->problem->tasks, &effort, planner->run,
                                  best->placement, &best->score);
    best->score.first = period;
    return done;
}

/* With time to spend, the first half of it goes to ever longer tries. */
static bool refine_gently(const planner *planner, throughput_effort effort, candidate *best)
{
    const throughput_problem *problem = planner->problem;
    mapper_run *run = planner->run;
    int64_t now = base_now(), last_start = now + (run->deadline - now) / 4;
    do {
        if (!throughput_refine(problem, &problem->tasks, &effort, run, best->placement,
                               &best->score))
            return false;
        throughput_exhaust(problem, effort.work / 8, planner->load, best->placement,
                           &best->score.first);
        effort.work *= 2;
    } while (run->persist && base_now() < last_start && best->score.first > effort.goal &&
             effort.work < INT64_MAX / 2);
    return true;
}

static bool map_warm(planner *planner, candidate *best)
{
    const throughput_problem *problem = planner->problem;
    const mapper_level *level = &problem->tasks;
    double tolerance = planner->run->options->tolerance;
    if (tolerance <= 0)
        tolerance = WARM_TOLERANCE;
    place_at_home(planner, best);
    double before = best->score.first, work = plan_work(problem, WARM);
    throughput_effort effort = {.work = (int64_t)work,
                                .goal = problem->least_period * (1 + tolerance / 10),
                                .most_away = (int)mapper_max(FEW_MOVES * level->count, FEW_TASKS)};
    if (before <= problem->least_period * (1 + tolerance))
        return true;
    if (!refine_gently(planner, effort, best))
        return false;
    double gentle = best->score.first;
    bool restrained = level->count > FEW_TASKS || planner->run->persist;
    if (restrained && gentle > problem->least_period * WORTH_UPHEAVAL &&
        !try_upheaval(planner, work, best))
        return false;
    if (before <= best->score.first * (1 + tolerance)) {
        place_at_home(planner, best);
        return true;
    }
    effort.work /= 2;
    if (best->score.first < gentle)
        effort.most_away = 0;
    return tidy(planner, effort, tolerance, best);
}

static bool search(planner *planner)
{
    mapper_run *run = planner->run;
    candidate best = {.placement = run->placement};
    bool done;
    if (planner->problem->tasks.home) {
        done = map_warm(planner, &best);
    } else {
        throughput_effort effort = {.work = (int64_t)(2 * plan_work(planner->problem, WARM))};
        done = map_cold(planner) && tidy(planner, effort, run->options->tolerance, &planner->cold);
        adopt(planner, &best, &planner->cold);
    }
    run->score = best.score;
    return done;
}

bool throughput_auto(const void *problem, mapper_run *run)
{
    planner planner = {.problem = problem, .run = run};
    planner.homeless = planner.problem->tasks;
    planner.homeless.home = NULL;
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, planner.trial.placement, planner.homeless.count);
    MAPPER_ARRAY(pool, planner.cold.placement, planner.homeless.count);
    MAPPER_ARRAY(pool, planner.other.placement, planner.homeless.count);
    MAPPER_ARRAY(pool, planner.load, planner.problem->resources);
    bool done = !mapper_pool_failed(pool) && search(&planner);
    mapper_pool_free(pool);
    return done;
}
