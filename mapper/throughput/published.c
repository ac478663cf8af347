/* The three algorithms of Nguyen and Kirner, "Throughput-driven partitioning of stream programs on
 * heterogeneous distributed systems": KLA (section 5.1), CA (5.2) and their annealing (6.4). All
 * move one task at a time and judge a placement by its throughput alone. */
#include "mapper/throughput/algorithms.h"
#include "mapper/throughput/loads.h"

#include <math.h>
#include <string.h>

/* A point is a resource or, after those, a task. Their times are the leaves of a tournament tree,
 * so the throughput after a move is known without looking at every point. */
typedef struct state {
    const throughput_problem *problem;
    const mapper_level *level;
    mapper_run *run;
    int *placement;
    double *load;
    double *tree;
    int leaves;
    bool *changed; /* for each point */
    throughput_group group;
    throughput_change *changes;
    bool *locked;
    struct step {
        int task, node;
    } * history;
} state;

static void set_time(state *state, int point, double seconds)
{
    int at = state->leaves + point;
    state->tree[at] = seconds;
    for (at /= 2; at; at /= 2)
        state->tree[at] = mapper_max(state->tree[2 * at], state->tree[2 * at + 1]);
}

static void recompute(state *state)
{
    const throughput_problem *problem = state->problem;
    throughput_sum_loads(problem, state->level, state->placement, state->load);
    for (int resource = 0; resource < problem->resources; resource++)
        set_time(state, resource, state->load[resource] * problem->pace[resource]);
    for (int task = 0; task < state->level->count; task++)
        set_time(state, problem->resources + task,
                 throughput_task_period(problem, state->level, task, state->placement[task]));
}

/* The greater of `known` and the longest time below `at` that is not marked as changed. */
static double longest_unchanged(const state *state, int at, double known)
{
    if (state->tree[at] <= known)
        return known;
    if (at >= state->leaves)
        return state->changed[at - state->leaves] ? known : state->tree[at];
    int longer = 2 * at + (state->tree[2 * at + 1] > state->tree[2 * at]);
    return longest_unchanged(state, longer ^ 1, longest_unchanged(state, longer, known));
}

/* The period after moving the group's one task, or any value from `enough` up if it is no less. */
static double period_after(state *state, int node, double enough)
{
    int count = throughput_list_changes(&state->group, node, state->changes);
    const throughput_change *changes = state->changes;
    state->run->steps += count;
    double period = throughput_group_task_period(&state->group, node);
    for (int i = 0; i < count; i++)
        period = mapper_max(period, (state->load[changes[i].resource] + changes[i].load) *
                                        state->problem->pace[changes[i].resource]);
    if (period >= enough)
        return period;
    int task_point = state->problem->resources + state->group.members[0];
    state->changed[task_point] = true;
    for (int i = 0; i < count; i++)
        state->changed[changes[i].resource] = true;
    period = longest_unchanged(state, 1, period);
    state->changed[task_point] = false;
    for (int i = 0; i < count; i++)
        state->changed[changes[i].resource] = false;
    return period;
}

static void move(state *state, int task, int node)
{
    throughput_group_start(&state->group, task);
    int count = throughput_list_changes(&state->group, node, state->changes);
    for (int i = 0; i < count; i++) {
        int resource = state->changes[i].resource;
        state->load[resource] += state->changes[i].load;
        set_time(state, resource, state->load[resource] * state->problem->pace[resource]);
    }
    set_time(state, state->problem->resources + task,
             throughput_group_task_period(&state->group, node));
    state->placement[task] = node;
}

static int congestion_point(const state *state)
{
    int at = 1;
    while (at < state->leaves)
        at = 2 * at + (state->tree[2 * at + 1] > state->tree[2 * at]);
    return at - state->leaves;
}

static bool adds_to(const state *state, int task, int point)
{
    const mapper_level *level = state->level;
    int nodes = state->problem->nodes, node = state->placement[task];
    if (point >= state->problem->resources)
        return point - state->problem->resources == task;
    if (point < nodes)
        return point == node;
    for (int arc = level->first[task]; arc < level->first[task + 1]; arc++) {
        int other = state->placement[level->to[arc]];
        if (other == node)
            continue;
        int link = throughput_link(state->problem, node, other);
        double out = throughput_arc_bytes(state->problem, level, arc);
        if ((point == link && out > 0) ||
            (point == (link ^ state->problem->duplex) && out < level->bytes[arc]) ||
            point == throughput_nic(nodes, node) || point == throughput_nic(nodes, other))
            return true;
    }
    return false;
}

/* Its task is -1 if none may move. CA tries only the tasks at the congestion point. */
static struct step best_move(state *state)
{
    bool all = state->run->options->algorithm == MAPPER_KLA;
    int point = congestion_point(state);
    struct step best = {-1, -1};
    double least = INFINITY;
    for (int task = 0; task < state->level->count; task++) {
        if (state->locked[task] || !(all || adds_to(state, task, point)))
            continue;
        throughput_group_start(&state->group, task);
        for (int node = 0; node < state->problem->nodes; node++) {
            double period =
                node == state->placement[task] ? INFINITY : period_after(state, node, least);
            if (period < least) {
                least = period;
                best = (struct step){task, node};
            }
        }
    }
    return best;
}

/* Moves each task at most once, then returns to the best placement on the way. */
static bool pass_improves(state *state)
{
    for (int task = 0; task < state->level->count; task++)
        state->locked[task] = state->level->pin[task] != MAPPER_ANYWHERE;
    double best = state->tree[1];
    int made = 0, kept = 0;
    for (struct step next;
         !mapper_out_of_time(state->run) && (next = best_move(state)).task >= 0;) {
        state->history[made++] = (struct step){next.task, state->placement[next.task]};
        state->locked[next.task] = true;
        move(state, next.task, next.node);
        if (state->tree[1] < best * (1 - 1e-12)) {
            best = state->tree[1];
            kept = made;
        }
    }
    while (made-- > kept)
        state->placement[state->history[made].task] = state->history[made].node;
    recompute(state);
    return kept > 0;
}

/* Temperatures are in inputs a second. The best placement seen goes to the run. */
static void anneal(state *state)
{
    const double hottest = 109, coldest = 0.02, cooling = 0.985;
    mapper_run *run = state->run;
    int tasks = state->level->count, nodes = state->problem->nodes;
    int64_t length = ((int64_t)tasks * (nodes - 1) + 9) / 10;
    double best = state->tree[1], temperature = hottest;
    while (temperature > coldest && !mapper_out_of_time(run)) {
        for (int64_t i = 0; i < length; i++) {
            int task = mapper_random_below(run, tasks);
            int node = (state->placement[task] + 1 + mapper_random_below(run, nodes - 1)) % nodes;
            if (state->level->pin[task] != MAPPER_ANYWHERE)
                continue;
            throughput_group_start(&state->group, task);
            double gain = 1 / period_after(state, node, INFINITY) - 1 / state->tree[1];
            if (gain >= 0 || base_random_unit(&run->random) < exp(gain / temperature))
                move(state, task, node);
            if (state->tree[1] < best) {
                best = state->tree[1];
                memcpy(run->placement, state->placement, tasks * sizeof *run->placement);
            }
        }
        temperature *= cooling;
    }
    memcpy(state->placement, run->placement, tasks * sizeof *run->placement);
    recompute(state);
}

static void search(state *state)
{
    const mapper_level *level = state->level;
    mapper_run *run = state->run;
    for (int task = 0; task < level->count; task++) {
        int given = level->home ? level->home[task] : level->pin[task];
        run->placement[task] = state->placement[task] =
            given == MAPPER_ANYWHERE ? mapper_random_below(run, state->problem->nodes) : given;
    }
    recompute(state);
    if (run->options->algorithm == MAPPER_SA)
        anneal(state);
    else
        while (pass_improves(state))
            continue;
    memcpy(run->placement, state->placement, level->count * sizeof *run->placement);
    run->score = (mapper_score){state->tree[1], 0};
}

bool throughput_published(const void *problem, mapper_run *run)
{
    state state = {.problem = problem, .run = run, .leaves = 1};
    state.level = &state.problem->tasks;
    int tasks = state.level->count;
    while (state.leaves < state.problem->resources + tasks)
        state.leaves *= 2;
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, state.placement, tasks);
    MAPPER_ARRAY(pool, state.load, state.problem->resources);
    MAPPER_ARRAY(pool, state.tree, 2 * (size_t)state.leaves);
    MAPPER_ARRAY(pool, state.changed, state.leaves);
    MAPPER_ARRAY(pool, state.changes, throughput_most_changes(problem));
    MAPPER_ARRAY(pool, state.locked, tasks);
    MAPPER_ARRAY(pool, state.history, tasks);
    bool ready = throughput_group_init(&state.group, pool, problem, state.level, state.placement);
    if (ready)
        search(&state);
    mapper_pool_free(pool);
    return ready;
}
