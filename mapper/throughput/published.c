/* The three algorithms of Nguyen and Kirner, "Throughput-driven partitioning of stream programs on
 * heterogeneous distributed systems": KLA (section 5.1), CA (5.2) and their annealing (6.4). All
 * move one task at a time and judge a placement by its throughput alone. */
#include "mapper/throughput/algorithms.h"
#include "mapper/throughput/walk.h"

#include <math.h>
#include <string.h>

typedef struct point {
    enum { CORES, NIC, LINK, TASK } kind;
    int which, other; /* the node or task; a link leads from `which` to `other` */
    double time;
} point;

static point describe(const throughput_walk *walk, int leaf)
{
    const throughput_problem *problem = walk->problem;
    int number = leaf - walk->leaves, nodes = problem->nodes;
    point point = {number < nodes ? CORES : NIC, number % nodes, 0, walk->tree[leaf]};
    if (number >= problem->resources) {
        point.kind = TASK;
        point.which = number - problem->resources;
    } else if (number >= 2 * nodes) {
        point.kind = LINK;
        throughput_link_ends(problem, number, &point.which, &point.other);
    }
    return point;
}

static int longest_leaf(const throughput_walk *walk, int at)
{
    while (at < walk->leaves)
        at = 2 * at + (walk->tree[2 * at + 1] > walk->tree[2 * at]);
    return at;
}

/* The leaf with the longest time but for the one given. */
static int runner_up(const throughput_walk *walk, int leaf)
{
    int rival = leaf ^ 1;
    for (int at = leaf / 2; at > 1; at /= 2)
        if (walk->tree[at ^ 1] > walk->tree[rival])
            rival = at ^ 1;
    return longest_leaf(walk, rival);
}

static inline bool adds_to(const throughput_walk *walk, int task, const point *point)
{
    const mapper_level *level = walk->level;
    int node = walk->placement[task];
    if (point->kind == TASK || point->kind == CORES)
        return point->which == (point->kind == TASK ? task : node);
    if (point->kind == LINK && node != point->which && node != point->other)
        return false;
    walk->run->steps += 1 + mapper_degree(level, task) / 4;
    for (int arc = level->first[task]; arc < level->first[task + 1]; arc++) {
        int other = walk->placement[level->to[arc]];
        if (other == node || (node != point->which && other != point->which))
            continue;
        if (point->kind == NIC)
            return true;
        double out = throughput_arc_bytes(walk->problem, level, arc);
        if (node == point->other ? out < level->bytes[arc] : other == point->other && out > 0)
            return true;
    }
    return false;
}

/* The best move so far. Of those with one period it is that of the lowest task to the lowest node,
 * or in a thrifty search the one of least cost. */
typedef struct choice {
    struct throughput_move step;
    double period, cost;
    double hopeless; /* no move with this period or more can take its place */
    point second;    /* the next longest after the congestion point */
} choice;

static double cores_time_with(const throughput_walk *walk, int node, double seconds)
{
    return (walk->load[node] + seconds) * walk->problem->pace[node];
}

static bool may_relieve(const throughput_walk *walk, int task, const point *point)
{
    return (point->kind == CORES && walk->problem->bytes_take_time) || adds_to(walk, task, point);
}

static bool is_away(const throughput_walk *walk, int task, int node)
{
    const int *home = walk->level->home;
    return home && home[task] != MAPPER_ANYWHERE && home[task] != node;
}

/* What moving the group's one task adds in traffic and inertia. */
static double side_cost(const throughput_walk *walk, int node)
{
    const throughput_group *group = &walk->group;
    int task = group->members[0],
        leaves = is_away(walk, task, node) - is_away(walk, task, group->node);
    double traffic = group->bytes[group->node] - group->bytes[node];
    return leaves ? traffic + leaves * walk->level->inertia[task] *
                                  throughput_cost_of_moving(walk->problem)
                  : traffic;
}

/* Most moves lose by the second point or by the cores of their two nodes, which is quick to see. */
static void try_task(throughput_walk *walk, int task, choice *best)
{
    const throughput_group *group = &walk->group;
    int source = walk->placement[task], nodes = walk->problem->nodes;
    double least = may_relieve(walk, task, &best->second) ? 0 : best->second.time;
    if (least >= best->hopeless)
        return;
    throughput_walk_pick_up(walk, task);
    least =
        mapper_max(least, cores_time_with(walk, source, -throughput_group_seconds(group, source)));
    walk->run->steps += least < best->hopeless ? 1 + nodes / 4 : 0;
    for (int node = 0; node < nodes && least < best->hopeless; node++) {
        double cost = walk->effort->thrifty ? side_cost(walk, node) : 0;
        double enough = cost < best->cost ? best->hopeless : best->period;
        if (node == source || least >= enough ||
            cores_time_with(walk, node, throughput_group_seconds(group, node)) >= enough)
            continue;
        double period = throughput_walk_period_after(walk, node, enough);
        if (period < enough)
            *best = (choice){{task, node},
                             period,
                             cost,
                             walk->effort->thrifty ? nextafter(period, INFINITY) : period,
                             best->second};
    }
}

/* A task that leaves `source` can bring the period below a given one only if its weight is between
 * these: enough to relieve that node, and little enough to fit on another. */
typedef struct window {
    double lightest, heaviest;
} window;

static window find_window(const throughput_walk *walk, int source, double period)
{
    const throughput_problem *problem = walk->problem;
    const double rounding = 1 + 1e-13;
    /* With costs for bytes or with timings, a task's weight does not tell what its move does. */
    if (problem->bytes_take_time || walk->level->row || isinf(period))
        return (window){-INFINITY, INFINITY};
    window window = {-INFINITY, -INFINITY};
    walk->run->steps += 1 + problem->nodes / 4;
    for (int node = 0; node < problem->nodes; node++) {
        double time = walk->tree[walk->leaves + node];
        double room = (period * rounding - time) * problem->power[node];
        if (node == source)
            window.lightest = -room;
        else if (time >= period) /* no move from the source relieves this node */
            return (struct window){INFINITY, -INFINITY};
        else
            window.heaviest =
                mapper_max(window.heaviest, problem->power[node] > 0 ? room : INFINITY);
    }
    return window;
}

/* Drops the locked tasks with which the rest of a list begins. */
static int *first_unlocked(const throughput_walk *walk, int *rest)
{
    while (*rest >= 0 && walk->locked[*rest])
        *rest = walk->next_free[*rest];
    return rest;
}

static void try_tasks_of_node(throughput_walk *walk, int node, choice *best)
{
    window window = {-INFINITY, INFINITY};
    int seen = 0;
    for (int task = *first_unlocked(walk, &walk->first_free[node]);
         task >= 0 && window.lightest <= window.heaviest;
         task = *first_unlocked(walk, &walk->next_free[task]), seen++) {
        double weight = walk->level->weight[task];
        if (weight < window.lightest || weight > window.heaviest)
            continue;
        if (walk->run->steps >= walk->last_step)
            break;
        try_task(walk, task, best);
        if (best->step.task == task)
            window = find_window(walk, node, best->hopeless);
    }
    walk->run->steps += seen / 2;
}

/* Walks the lists of the link's two nodes together, to keep the tasks in order. */
static void try_tasks_of_link(throughput_walk *walk, const point *link, choice *best)
{
    int *a = first_unlocked(walk, &walk->first_free[link->which]);
    int *b = first_unlocked(walk, &walk->first_free[link->other]);
    while ((*a >= 0 || *b >= 0) && walk->run->steps < walk->last_step) {
        int **lower = *b < 0 || (*a >= 0 && *a < *b) ? &a : &b, task = **lower;
        if (adds_to(walk, task, link))
            try_task(walk, task, best);
        *lower = first_unlocked(walk, &walk->next_free[task]);
    }
}

/* Its task is -1 if none may move, or the steps ran out. CA tries only the tasks at the congestion
 * point. */
static struct throughput_move best_move(throughput_walk *walk)
{
    mapper_run *run = walk->run;
    int leaf = longest_leaf(walk, 1);
    point congested = describe(walk, leaf);
    choice best = {{-1, -1}, INFINITY, 0, INFINITY, describe(walk, runner_up(walk, leaf))};
    run->steps += 8;
    if (!walk->every_task && congested.kind == CORES) {
        try_tasks_of_node(walk, congested.which, &best);
    } else if (!walk->every_task && congested.kind == LINK) {
        try_tasks_of_link(walk, &congested, &best);
    } else {
        for (int task = 0; task < walk->level->count && run->steps < walk->last_step; task++)
            if ((walk->every_task || adds_to(walk, task, &congested)) && !walk->locked[task])
                try_task(walk, task, &best);
        run->steps += walk->level->count / 4;
    }
    return run->steps < walk->last_step ? best.step : (struct throughput_move){-1, -1};
}

/* Frees all tasks without pins. Returns how many are away from home. */
static int start_pass(throughput_walk *walk)
{
    int away = 0;
    memset(walk->first_free, -1, walk->problem->nodes * sizeof *walk->first_free);
    for (int task = walk->level->count - 1; task >= 0; task--) {
        int node = walk->placement[task];
        walk->locked[task] = walk->level->pin[task] != MAPPER_ANYWHERE;
        walk->next_free[task] = walk->first_free[node];
        walk->first_free[node] = task;
        away += is_away(walk, task, node);
    }
    return away;
}

/* Moves each task at most once, then returns to the best placement on the way. */
static bool pass_improves(throughput_walk *walk)
{
    const throughput_effort *effort = walk->effort;
    double best = walk->tree[1];
    int made = 0, kept = 0, away = start_pass(walk);
    for (struct throughput_move next; best > effort->goal && !mapper_out_of_time(walk->run) &&
                                      (next = best_move(walk)).task >= 0;) {
        int source = walk->placement[next.task];
        away += is_away(walk, next.task, next.node) - is_away(walk, next.task, source);
        if (effort->most_away && away > effort->most_away)
            break;
        walk->history[made++] = (struct throughput_move){next.task, source};
        walk->locked[next.task] = true;
        throughput_walk_move(walk, next.task, next.node);
        if (walk->tree[1] < best * (1 - 1e-12)) {
            best = walk->tree[1];
            kept = made;
        }
    }
    for (int i = kept; i < made; i++)
        walk->placement[walk->history[i].task] = walk->history[i].node;
    if (made)
        throughput_walk_recompute(walk);
    return kept > 0;
}

/* Temperatures are in inputs a second. `best_placement` starts as a copy of the walk's. */
static void anneal(throughput_walk *walk, int *best_placement)
{
    const double hottest = 109, coldest = 0.02, cooling = 0.985;
    mapper_run *run = walk->run;
    int tasks = walk->level->count, nodes = walk->problem->nodes;
    int64_t length = ((int64_t)tasks * (nodes - 1) + 9) / 10;
    double best = walk->tree[1], temperature = hottest;
    while (temperature > coldest && !mapper_out_of_time(run)) {
        for (int64_t i = 0; i < length && mapper_steps_left(run); i++) {
            run->steps += 3;
            int task = mapper_random_below(run, tasks);
            int node = (walk->placement[task] + 1 + mapper_random_below(run, nodes - 1)) % nodes;
            if (walk->level->pin[task] != MAPPER_ANYWHERE)
                continue;
            throughput_walk_pick_up(walk, task);
            double gain =
                1 / throughput_walk_period_after(walk, node, INFINITY) - 1 / walk->tree[1];
            if (gain >= 0 || base_random_unit(&run->random) < exp(gain / temperature))
                throughput_walk_move(walk, task, node);
            if (walk->tree[1] < best) {
                best = walk->tree[1];
                memcpy(best_placement, walk->placement, tasks * sizeof *best_placement);
                run->steps += tasks / 64;
            }
        }
        temperature *= cooling;
    }
    memcpy(walk->placement, best_placement, tasks * sizeof *best_placement);
    throughput_walk_recompute(walk);
}

static bool search(const throughput_problem *problem, const mapper_level *level,
                   mapper_algorithm algorithm, const throughput_effort *effort, mapper_run *run,
                   int *placement, double *period)
{
    int64_t steps = effort->work / THROUGHPUT_WORK_IN_A_STEP;
    throughput_walk walk = {.problem = problem,
                            .level = level,
                            .effort = effort,
                            .run = run,
                            .last_step = steps < mapper_steps_left(run) ? run->steps + steps
                                                                        : run->step_limit,
                            .every_task = algorithm == MAPPER_KLA,

                            .leaves = 1};
    while (walk.leaves < problem->resources + level->count)
        walk.leaves *= 2;
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, walk.placement, level->count);
    MAPPER_ARRAY(pool, walk.load, problem->resources);
    MAPPER_ARRAY(pool, walk.tree, 2 * (size_t)walk.leaves);
    MAPPER_ARRAY(pool, walk.changed, walk.leaves);
    MAPPER_ARRAY(pool, walk.changes, throughput_most_changes(problem));
    MAPPER_ARRAY(pool, walk.locked, level->count);
    MAPPER_ARRAY(pool, walk.first_free, problem->nodes);
    MAPPER_ARRAY(pool, walk.next_free, level->count);
    MAPPER_ARRAY(pool, walk.history, level->count);
    bool ready = throughput_group_init(&walk.group, pool, problem, level, walk.placement);
    if (ready) {
        memcpy(walk.placement, placement, level->count * sizeof *placement);
        throughput_walk_recompute(&walk);
        if (algorithm == MAPPER_SA)
            anneal(&walk, placement);
        else
            while (pass_improves(&walk))
                continue;
        memcpy(placement, walk.placement, level->count * sizeof *placement);
        *period = walk.tree[1];
    }
    mapper_pool_free(pool);
    return ready;
}

bool throughput_avoid_congestion(const throughput_problem *problem, const mapper_level *level,
                                 const throughput_effort *effort, mapper_run *run, int *placement,
                                 double *period)
{
    return search(problem, level, MAPPER_CA, effort, run, placement, period);
}

void throughput_draw_start(const throughput_problem *problem, mapper_run *run, int *placement)
{
    const mapper_level *level = &problem->tasks;
    for (int task = 0; task < level->count; task++) {
        int given = level->home ? level->home[task] : level->pin[task];
        placement[task] =
            given == MAPPER_ANYWHERE ? mapper_random_below(run, problem->nodes) : given;
    }
}

bool throughput_published(const void *opaque, mapper_run *run)
{
    const throughput_problem *problem = opaque;
    throughput_draw_start(problem, run, run->placement);
    return search(problem, &problem->tasks, run->options->algorithm,
                  &(throughput_effort){.work = INT64_MAX}, run, run->placement, &run->score.first);
}
