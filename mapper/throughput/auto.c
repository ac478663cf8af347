/* Multilevel CA. A cycle coarsens the graph along its heavy streams. On each level on the way back
 * it runs CA's passes, and anneals from their result. Plain CA runs as well, exactly as it would by
 * itself, and sets the period to beat. This file decides what to run, and for how long. */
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

/* CA's passes on a level get this share of the annealing's work. A quarter of it loses throughput
 * after drift. */
static const double SHARE_OF_PASSES = 1.0 / 16;

/* Plain CA takes time by the square of the tasks. At this many it takes about as long as the rest
 * of an easy search. Under a step limit it gets one part in PLAIN_PARTS. */
enum { MOST_PLAIN_TASKS = 1024, PLAIN_PARTS = 4 };

/* With four, plain CA's own placement was needed in one of 336 varied searches. */
enum { CATCH_UP_TRIES = 4 };

static const double ROUNDING = 1 + 1e-12;

typedef struct candidate {
    int *placement;
    mapper_score score;
} candidate;

typedef struct planner {
    const throughput_problem *problem;
    mapper_run *run;
    mapper_level homeless; /* the tasks, with no regard for where they were */
    uint64_t first_random; /* the run's, before anything was drawn */
    candidate trial, cold, other, plain;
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

/* What every level gets: CA's passes, and then annealing from their result. The passes get a
 * `share` of the work on top. */
static bool improve(const planner *planner, const mapper_level *level, throughput_effort effort,
                    double share, int *placement, mapper_score *score)
{
    throughput_effort passes = effort;
    passes.thrifty = true;
    passes.work = (int64_t)(share * (double)effort.work);
    return throughput_avoid_congestion(planner->problem, level, &passes, planner->run, placement,
                                       &score->first) &&
           throughput_refine(planner->problem, level, &effort, planner->run, placement, score);
}

/* Leaves in planner->plain what `ca` finds with this run's seed and start, or an infinite period if
 * there are too many tasks. */
static bool run_plain_ca(planner *planner)
{
    const throughput_problem *problem = planner->problem;
    candidate *plain = &planner->plain;
    plain->score.first = INFINITY;
    if (problem->tasks.count > MOST_PLAIN_TASKS)
        return true;
    mapper_run run = {.random = planner->first_random,
                      .deadline = planner->run->deadline,
                      .step_limit = planner->run->step_limit / PLAIN_PARTS};
    throughput_effort effort = {.work = INT64_MAX, .goal = problem->least_period};
    throughput_draw_start(problem, &run, plain->placement);
    bool done = throughput_avoid_congestion(problem, &problem->tasks, &effort, &run,
                                            plain->placement, &plain->score.first);
    planner->run->steps += run.steps;
    return done;
}

/* Lets the period grow up to `ceiling`, for less traffic and fewer moves. The score is then no
 * measure of the period. */
static bool tidy(const planner *planner, throughput_effort effort, double ceiling, candidate *best)
{
    effort.ceiling = mapper_max(ceiling * ROUNDING, 1e-100);
    return throughput_refine(planner->problem, &planner->problem->tasks, &effort, planner->run,
                             best->placement, &best->score);
}

/* Brings the period down to the effort's goal, which plain CA has reached. That pays no heed to
 * traffic, so its placement is the last resort. Each further try starts from a looser placement. */
static bool catch_up(const planner *planner, throughput_effort effort, candidate *best)
{
    double goal = effort.goal *= ROUNDING;
    for (int i = 0;
         i < CATCH_UP_TRIES && best->score.first > goal && !mapper_out_of_time(planner->run); i++) {
        if (i > 0 && !tidy(planner, effort, best->score.first * NEARLY, best))
            return false;
        if (!improve(planner, &planner->problem->tasks, effort, 1, best->placement, &best->score))
            return false;
    }
    if (best->score.first > goal)
        adopt(planner, best, &planner->plain);
    return true;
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
        done = done && improve(planner, &tier->level, effort, SHARE_OF_PASSES, tier->placement,
                               &candidate->score);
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
    throughput_exhaust(planner->problem, (int64_t)work / 4, planner->run, planner->load,
                       best->placement, &best->score.first);
    return true;
}

/* Enough for small problems to be solved, and about linear in the size of large ones. Under a
 * step limit, half of what remains is left for what follows. */
static double plan_work(const planner *planner, budget budget)
{
    const throughput_problem *problem = planner->problem;
    double tasks = problem->tasks.count;
    double size = mapper_max(tasks, mapper_arc_count(&problem->tasks) / 40.0) / 1000;
    double work = mapper_min(budget.for_each_choice * (tasks + 10) * problem->nodes,
                             budget.for_thousand_tasks * pow(mapper_max(size, 1), 0.85));
    return mapper_min(work,
                      (double)mapper_steps_left(planner->run) / 2 * THROUGHPUT_WORK_IN_A_STEP);
}

static bool map_cold(planner *planner)
{
    double work = plan_work(planner, COLD);
    planner->cold.score.first = INFINITY;
    for (;;) {
        int64_t start = planner->run->persist ? base_now() : 0;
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

/* Spends the tolerance, counted from `period`, which is what runs are then compared by. */
static bool finish(const planner *planner, throughput_effort effort, double period,
                   double tolerance, candidate *best)
{
    /* A search that used all the time that it was given still ends with this short step. */
    if (planner->run->persist)
        planner->run->deadline = 0;
    bool done = tidy(planner, effort, period * (1 + tolerance), best);
    best->score.first = period;
    return done;
}

/* With time to spend, the first half of it goes to ever longer tries. */
static bool refine_gently(const planner *planner, throughput_effort effort, candidate *best)
{
    const throughput_problem *problem = planner->problem;
    mapper_run *run = planner->run;
    int64_t now = run->persist ? base_now() : 0, last_start = now + (run->deadline - now) / 4;
    do {
        if (!improve(planner, &problem->tasks, effort, SHARE_OF_PASSES, best->placement,
                     &best->score))
            return false;
        throughput_exhaust(problem, effort.work / 8, run, planner->load, best->placement,
                           &best->score.first);
        effort.work *= 2;
    } while (run->persist && base_now() < last_start && best->score.first > effort.goal &&
             effort.work < INT64_MAX / 2);
    return true;
}

static int count_away(const mapper_level *level, const int *placement)
{
    int away = 0;
    for (int v = 0; v < level->count; v++)
        away += level->home[v] != MAPPER_ANYWHERE && level->home[v] != placement[v];
    return away;
}

/* Plain CA's result counts like any other: if it moves few tasks, or is worth the upheaval. */
static bool plain_ca_counts(const planner *planner, throughput_effort *effort, double period)
{
    const candidate *plain = &planner->plain;
    if (plain->score.first >= period)
        return false;
    if (!effort->most_away ||
        count_away(&planner->problem->tasks, plain->placement) <= effort->most_away)
        return true;
    if (plain->score.first * WORTH_UPHEAVAL > period)
        return false;
    effort->most_away = 0;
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
    double before = best->score.first, work = plan_work(planner, WARM);
    throughput_effort effort = {.work = (int64_t)work,
                                .goal = problem->least_period * (1 + tolerance / 10),
                                .most_away = (int)mapper_max(FEW_MOVES * level->count, FEW_TASKS)};
    if (before <= problem->least_period * (1 + tolerance))
        return true;
    if (!refine_gently(planner, effort, best))
        return false;
    /* Near the bound, counting the tolerance from there costs little and saves running plain CA. */
    double gentle = best->score.first;
    bool near_bound = gentle <= problem->least_period * (1 + tolerance / 3);
    if (!near_bound && !run_plain_ca(planner))
        return false;
    bool restrained = level->count > FEW_TASKS || planner->run->persist;
    if (restrained && gentle > problem->least_period * WORTH_UPHEAVAL &&
        !try_upheaval(planner, work, best))
        return false;
    if (best->score.first < gentle)
        effort.most_away = 0;
    double period = near_bound ? problem->least_period : best->score.first;
    if (!near_bound && plain_ca_counts(planner, &effort, period))
        period = planner->plain.score.first;
    effort.goal = period * (1 + tolerance);
    if (before <= effort.goal) {
        place_at_home(planner, best);
        return true;
    }
    if (!catch_up(planner, effort, best))
        return false;
    effort.work = effort.most_away ? effort.work / 2 : (int64_t)(2 * plan_work(planner, WARM));
    return finish(planner, effort, mapper_min(period, best->score.first), tolerance, best);
}

static bool map_afresh(planner *planner, candidate *best)
{
    if (!run_plain_ca(planner) || !map_cold(planner))
        return false;
    adopt(planner, best, &planner->cold);
    throughput_effort effort = {.work = (int64_t)(2 * plan_work(planner, WARM)),
                                .goal = planner->plain.score.first};
    return catch_up(planner, effort, best) &&
           finish(planner, effort, best->score.first, planner->run->options->tolerance, best);
}

static bool search(planner *planner)
{
    mapper_run *run = planner->run;
    candidate best = {.placement = run->placement};
    bool done =
        planner->problem->tasks.home ? map_warm(planner, &best) : map_afresh(planner, &best);
    run->score = best.score;
    return done;
}

bool throughput_auto(const void *problem, mapper_run *run)
{
    planner planner = {.problem = problem, .run = run, .first_random = run->random};
    planner.homeless = planner.problem->tasks;
    planner.homeless.home = NULL;
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, planner.trial.placement, planner.homeless.count);
    MAPPER_ARRAY(pool, planner.cold.placement, planner.homeless.count);
    MAPPER_ARRAY(pool, planner.other.placement, planner.homeless.count);
    MAPPER_ARRAY(pool, planner.plain.placement, planner.homeless.count);
    MAPPER_ARRAY(pool, planner.load, planner.problem->resources);
    bool done = !mapper_pool_failed(pool) && search(&planner);
    mapper_pool_free(pool);
    return done;
}
