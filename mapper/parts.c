#include "mapper/parts.h"

#include "base/error.h"
#include "mapper/branch.h"
#include "mapper/cut.h"
#include "mapper/cut/heap.h"
#include "mapper/cut/moves.h"
#include "mapper/edges.h"

#include <math.h>
#include <string.h>

/* No part falls below this much of an equal share, divided by 1 + imbalance. On Walshaw's graphs
 * that leaves the cuts as they are without a bound, while 1 makes them half a percent larger. */
static const double LEAST_SHARE = 0.85;

typedef struct divider {
    cut_problem problem;
    mapper_pool *pool;
    double imbalance;
    double *load; /* scratch, for each part */
    int *packed;  /* an even placement that ignores the edges, or NULL */
} divider;

/* ---- The limits of a part. */

typedef struct weights {
    double total, heaviest;
    double unit; /* their greatest common divisor, or 0 unless they are whole numbers */
    int left_out;
} weights;

/* Of every `stride`th value, leaving out those above `most`. */
static weights sum_up(const double *values, int count, int stride, double most)
{
    weights sum = {0};
    bool whole = true;
    for (int i = 0; i < count; i++) {
        double value = values[(size_t)i * stride];
        sum.left_out += value > most;
        if (value > most)
            continue;
        sum.total += value;
        sum.heaviest = mapper_max(sum.heaviest, value);
        whole &= value == floor(value);
        while (whole && sum.unit != 1 && value > 0) {
            double rest = fmod(sum.unit, value);
            sum.unit = value;
            value = rest;
        }
    }
    sum.unit = whole ? sum.unit : 0;
    return sum;
}

static void set_capacity(cut_problem *problem, double capacity)
{
    for (int part = 0; part < problem->nodes; part++)
        problem->capacity[part] = capacity * (1 + 1e-13);
    problem->total_capacity = problem->capacity[0] * problem->nodes;
}

/* A vertex that is heavier than a part may be gets a part to itself, and the other parts share the
 * rest. To that end it counts as exactly one full part. */
static void limit_demand(divider *self)
{
    cut_problem *problem = &self->problem;
    mapper_level *level = &problem->tasks;
    weights rest = sum_up(level->weight, level->count, 1, INFINITY);
    double share, capacity;
    for (;;) {
        int parts = problem->nodes - rest.left_out;
        share = rest.total / parts;
        capacity = mapper_part_capacity(rest.total, parts, rest.unit, self->imbalance);
        if (rest.heaviest <= capacity * (1 + 1e-13))
            break;
        rest = sum_up(level->weight, level->count, 1, capacity);
    }
    /* Room that only comes from rounding up is not there to be taken from other parts. */
    bool rounded_up = rest.unit > 0 && capacity > (1 + self->imbalance) * share;
    problem->least = rounded_up ? floor(share / rest.unit) * rest.unit
                                : LEAST_SHARE * share / (1 + self->imbalance);
    capacity = capacity > 0 ? capacity : 1;
    for (int v = 0; rest.left_out && v < level->count; v++)
        level->weight[v] = level->weight[v] > rest.heaviest ? capacity : level->weight[v];
    cut_round_weights(problem);
    set_capacity(problem, capacity);
}

/* Clusters and first parts are formed by one weight, which is the sum of a vertex's shares. */
static bool limit_constraints(divider *self, const mapper_graph *graph)
{
    cut_problem *problem = &self->problem;
    mapper_level *level = &problem->tasks;
    int count = level->constraint_count = graph->constraint_count;
    level->constraints = graph->constraints;
    MAPPER_ARRAY(self->pool, problem->constraint_capacity, count);
    if (!MAPPER_ARRAY(self->pool, problem->constraint_scale, count))
        return false;
    memset(level->weight, 0, level->count * sizeof *level->weight);
    double capacity = 0;
    for (int i = 0; i < count; i++) {
        weights all = sum_up(graph->constraints + i, level->count, count, INFINITY);
        double most = mapper_part_capacity(all.total, problem->nodes, all.unit, self->imbalance);
        problem->constraint_capacity[i] = mapper_max(most, all.heaviest) * (1 + 1e-10);
        problem->constraint_scale[i] = all.total > 0 ? 1 / all.total : 0;
        capacity += problem->constraint_capacity[i] * problem->constraint_scale[i];
        for (int v = 0; v < level->count; v++)
            level->weight[v] += mapper_constraints(level, v)[i] * problem->constraint_scale[i];
    }
    cut_round_weights(problem);
    problem->least = LEAST_SHARE * problem->total_weight / problem->nodes / (1 + self->imbalance);
    set_capacity(problem, capacity);
    return true;
}

typedef struct spread {
    double lightest, heaviest;
} spread;

static spread measure(const divider *self, const int *placement, const double *values, int stride)
{
    const cut_problem *problem = &self->problem;
    memset(self->load, 0, problem->nodes * sizeof *self->load);
    for (int v = 0; v < problem->tasks.count; v++)
        self->load[placement[v]] += values[(size_t)v * stride];
    spread loads = {INFINITY, 0};
    for (int part = 0; part < problem->nodes; part++)
        loads = (spread){mapper_min(loads.lightest, self->load[part]),
                         mapper_max(loads.heaviest, self->load[part])};
    return loads;
}

static spread measure_weight(const divider *self, const int *placement)
{
    return measure(self, placement, self->problem.tasks.weight, 1);
}

/* Graham's rule: the heaviest vertex that is left goes to the lightest part. */
static bool pack_evenly(divider *self)
{
    const mapper_level *level = &self->problem.tasks;
    mapper_ranked *items;
    cut_heap lightest;
    MAPPER_ARRAY(self->pool, items, level->count);
    MAPPER_ARRAY(self->pool, self->packed, level->count);
    if (!cut_heap_init(&lightest, self->pool, self->problem.nodes))
        return false;
    for (int v = 0; v < level->count; v++)
        items[v] =
            (mapper_ranked){level->pin[v] == MAPPER_ANYWHERE ? level->weight[v] : INFINITY, v, 0};
    mapper_rank(items, level->count);
    for (int part = 0; part < self->problem.nodes; part++)
        cut_heap_set(&lightest, part, self->load[part] = 0);
    for (int i = 0; i < level->count; i++) {
        int v = items[i].vertex;
        int part = level->pin[v] == MAPPER_ANYWHERE ? cut_heap_pop(&lightest) : level->pin[v];
        self->packed[v] = part;
        self->load[part] += level->weight[v];
        cut_heap_set(&lightest, part, -self->load[part]);
    }
    return true;
}

/* Lowers the least weight to one that can be had. Without pins, the even packing leaves no part
 * more than one vertex below its share, which for most graphs settles it. */
static bool check_least(divider *self)
{
    cut_problem *problem = &self->problem;
    const mapper_level *level = &problem->tasks;
    bool certain = true;
    for (int v = 0; v < level->count; v++)
        certain &= level->pin[v] == MAPPER_ANYWHERE &&
                   problem->least + level->weight[v] <= problem->total_weight / problem->nodes;
    if (certain)
        return true;
    if (!pack_evenly(self))
        return false;
    problem->least = mapper_min(problem->least, measure_weight(self, self->packed).lightest);
    return true;
}

/* ---- The search. */

static bool may_fit(const cut_problem *problem)
{
    weights all = sum_up(problem->tasks.weight, problem->tasks.count, 1, problem->capacity[0]);
    return all.left_out == 0 && all.total <= problem->total_capacity;
}

static bool is_within_limits(const divider *self, const int *placement)
{
    spread loads = measure_weight(self, placement);
    return loads.heaviest <= self->problem.capacity[0] && loads.lightest >= self->problem.least;
}

/* Widens the limits until they admit the placement. Returns false if they already do. */
static bool admit(divider *self, const int *placement)
{
    cut_problem *problem = &self->problem;
    int count = problem->tasks.constraint_count;
    spread loads = measure_weight(self, placement);
    bool widened = loads.heaviest > problem->capacity[0] || loads.lightest < problem->least;
    if (loads.heaviest > problem->capacity[0])
        set_capacity(problem, loads.heaviest);
    problem->least = mapper_min(problem->least, loads.lightest);
    for (int i = 0; i < count; i++) {
        double heaviest = measure(self, placement, problem->tasks.constraints + i, count).heaviest;
        if (heaviest > problem->constraint_capacity[i]) {
            problem->constraint_capacity[i] = heaviest * (1 + 1e-10);
            widened = true;
        }
    }
    return widened;
}

/* The published algorithms know only capacities, so light parts are filled after them. */
static bool search_published(divider *self, const mapper_options *options, int *placement)
{
    cut_problem capacities_only = self->problem;
    capacities_only.least = 0;
    cut_state state;
    if (!cut_search(&capacities_only, options, placement) ||
        !cut_state_init(&state, self->pool, &self->problem, &self->problem.tasks, placement))
        return false;
    cut_state_reset(&state);
    return cut_polish(&state, &(mapper_run){.options = options}, 0);
}

/* The search has minimised the sum of the excesses, but it is the heaviest part that counts. For a
 * tiny graph, bisects between the capacity and that part's weight. */
static bool lighten_heaviest(divider *self, int *placement)
{
    enum { ROUNDS = 16, STEPS = 1 << 18 };
    cut_problem *problem = &self->problem;
    double asked = problem->capacity[0], too_little = asked;
    for (int round = 0; round < ROUNDS && problem->tasks.count <= MAPPER_BRANCH_TASKS; round++) {
        double middle = (too_little + measure_weight(self, placement).heaviest) / 2;
        mapper_score score = {1, 0};
        set_capacity(problem, middle);
        if (!cut_exhaust(problem, STEPS, placement, &score))
            return false;
        too_little = score.first > 0 ? middle : too_little;
    }
    set_capacity(problem, asked);
    return true;
}

/* A search whose limits cannot be met gives up any amount of cut for a little balance. So another
 * follows it, within limits that are known to be possible. */
static bool search(divider *self, const mapper_options *options, int *placement)
{
    cut_problem *problem = &self->problem;
    bool published = options->algorithm != MAPPER_AUTO;
    if (!(published ? search_published(self, options, placement)
                    : cut_search(problem, options, placement)))
        return false;
    double heaviest = measure_weight(self, placement).heaviest;
    if (heaviest > problem->capacity[0] && !problem->tasks.constraint_count) {
        if (!self->packed && !pack_evenly(self))
            return false;
        if (measure_weight(self, self->packed).heaviest < heaviest)
            memcpy(placement, self->packed, problem->tasks.count * sizeof *placement);
        if (!lighten_heaviest(self, placement))
            return false;
    }
    if (!admit(self, placement))
        return true;
    mapper_options again = *options;
    again.algorithm = MAPPER_AUTO;
    again.seconds = 0;
    again.from = placement;
    problem->afresh = !options->from;
    return cut_search(problem, &again, placement);
}

/* Vertices without weight can leave a part empty within any limits. Each such part gets the vertex
 * with the least traffic of those that are not alone. */
static bool fill_empty_parts(divider *self, int *placement)
{
    const mapper_level *level = &self->problem.tasks;
    int parts = self->problem.nodes, used = 0, *sizes;
    if (!MAPPER_ARRAY(self->pool, sizes, parts))
        return false;
    for (int v = 0; v < level->count; v++)
        used += sizes[placement[v]]++ == 0;
    if (used == parts)
        return true;
    cut_heap loosest;
    if (!cut_heap_init(&loosest, self->pool, level->count))
        return false;
    for (int v = 0; v < level->count; v++) {
        double inner = 0;
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++)
            inner += placement[level->to[arc]] == placement[v] ? level->bytes[arc] : 0;
        if (level->pin[v] == MAPPER_ANYWHERE)
            cut_heap_set(&loosest, v, -inner);
    }
    for (int part = 0; part < parts; part++) {
        for (int v; sizes[part] == 0 && (v = cut_heap_pop(&loosest)) >= 0;) {
            if (sizes[placement[v]] > 1) {
                sizes[placement[v]]--;
                sizes[placement[v] = part]++;
            }
        }
    }
    return true;
}

int mapper_cut_into_parts(const mapper_graph *graph, const mapper_platform *platform,
                          double imbalance, const mapper_options *options, int *placement,
                          double *least, weir_error *error)
{
    if (least)
        *least = 0;
    if (graph->task_count == 0 || platform->node_count == 1) {
        for (int i = 0; i < graph->task_count; i++)
            placement[i] = 0;
        return WEIR_OK;
    }
    if (cut_check_algorithm(options, error))
        return WEIR_USAGE;
    if (graph->constraint_count && options->algorithm != MAPPER_AUTO)
        return base_usage(error, "only the algorithm auto balances several weights for a vertex");
    divider self = {.pool = mapper_pool_new(), .imbalance = imbalance};
    MAPPER_ARRAY(self.pool, self.load, platform->node_count);
    bool done = cut_problem_init(&self.problem, self.pool, graph, platform);
    /* The capacities alone mostly give parts that will do, and a seed then gives the same parts as
     * on a platform with those capacities. A timed search is not repeatable, and has one go. */
    bool plain_first =
        done && !graph->constraint_count && options->seconds == 0 && may_fit(&self.problem);
    done = done && (!plain_first || cut_search(&self.problem, options, placement));
    if (done && graph->constraint_count)
        done = limit_constraints(&self, graph);
    else if (done)
        limit_demand(&self);
    done = done && check_least(&self) &&
           ((plain_first && is_within_limits(&self, placement)) ||
            search(&self, options, placement)) &&
           fill_empty_parts(&self, placement);
    if (done && least)
        *least = self.problem.least;
    mapper_pool_free(self.pool);
    return done ? WEIR_OK : base_no_memory(error);
}
