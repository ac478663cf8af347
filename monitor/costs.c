#include "monitor/costs.h"

#include <math.h>

/* Cold caches and the cost of a cut change a task's time by less than this factor, and chance by
 * less than so many standard errors. */
static const double DISTINCT = 1.5, BY_CHANCE = 4;
static const double ANY = 0.5; /* records or steps; fewer are only the fading trace of one */
static const double LEAST_FACTOR = 1e-6, MOST_FACTOR = 1e6;

static uint64_t key_of(uint32_t family, int rank)
{
    return (uint64_t)family << 32 | (uint32_t)rank;
}

const struct monitor_cost *monitor_find_cost(const struct monitor_counters *counters,
                                             uint32_t family, int rank)
{
    int position = monitor_index_find(&counters->cost_index, key_of(family, rank));
    return position < 0 ? NULL : &counters->costs[position];
}

int monitor_enter_cost(struct monitor_counters *counters, uint32_t family, int rank)
{
    int position = monitor_index_find(&counters->cost_index, key_of(family, rank));
    if (position >= 0)
        return position;
    struct monitor_cost *costs =
        monitor_with_room(counters->costs, counters->cost_count, sizeof *costs);
    if (!costs)
        return -1;
    counters->costs = costs;
    if (!monitor_index_add(&counters->cost_index, key_of(family, rank)))
        return -1;
    costs[counters->cost_count] = (struct monitor_cost){family, rank, .factor = 1};
    return counters->cost_count++;
}

static void set_factor(struct monitor_cost *cost, double factor)
{
    cost->factor = fmin(fmax(factor, LEAST_FACTOR), MOST_FACTOR);
}

/* A kind's recent work was counted with factors that no longer hold. It is replaced by what each
 * task has taken on its present rank. */
static void restate(const struct monitor_cluster *cluster, struct monitor_counters *counters,
                    uint32_t family)
{
    for (struct monitor_task *task = counters->tasks; task < counters->tasks + counters->task_count;
         task++) {
        double units = task->has_steps ? task->here.steps : task->here.records;
        if (task->family != family || units < ANY)
            continue;
        double work = task->here.seconds * cluster->ranks[task->rank].speed /
                      counters->costs[task->cost].factor;
        for (int span = 0; span < MONITOR_WHOLE; span++)
            task->work[span] = monitor_units(task, span) * work / units;
    }
}

/* ---- Kinds that use a device. Their copies on different ranks are taken to be alike on average.
 */

struct pooled {
    double units, work;
};

/* The work for a record or step, on the ranks without a device if the kind has lately run on any.
 * Gives 0 if it has hardly run at all. */
static double usual_work(const struct monitor_cluster *cluster,
                         const struct monitor_counters *counters, uint32_t family, bool by_steps)
{
    struct pooled plain = {0}, all = {0};
    for (const struct monitor_cost *cost = counters->costs;
         cost < counters->costs + counters->cost_count; cost++) {
        double units = by_steps ? cost->recent.steps : cost->recent.records;
        if (cost->family != family || units < ANY)
            continue;
        double work = cost->recent.seconds * cluster->ranks[cost->rank].speed / cost->factor;
        all = (struct pooled){all.units + units, all.work + work};
        if (cost->device_share == 0)
            plain = (struct pooled){plain.units + units, plain.work + work};
    }
    struct pooled chosen = plain.units > 0 ? plain : all;
    return chosen.units > 0 ? chosen.work / chosen.units : 0;
}

void monitor_learn_devices(const struct monitor_cluster *cluster, struct monitor_counters *counters)
{
    struct monitor_cost *end = counters->costs + counters->cost_count;
    for (struct monitor_cost *cost = counters->costs; cost < end; cost++) {
        bool by_steps = cost->recent.steps > 0;
        double units = by_steps ? cost->recent.steps : cost->recent.records;
        if (cost->device_share == 0 || units < ANY)
            continue;
        double usual = usual_work(cluster, counters, cost->family, by_steps);
        if (usual > 0)
            set_factor(cost,
                       cost->recent.seconds * cluster->ranks[cost->rank].speed / units / usual);
        restate(cluster, counters, cost->family);
    }
}

/* ---- Other kinds. Their copies may have unlike records, so only a move tells anything. */

static bool are_distinct(double a, double b)
{
    return a > b * DISTINCT || b > a * DISTINCT;
}

/* If most ranks share a factor, that is the kind's true weight, or its load changed as it moved.
 * Either way the ranks that it has not tried will have that factor too. */
static void follow_majority(struct monitor_counters *counters, const struct monitor_cost *latest)
{
    struct monitor_cost *end = counters->costs + counters->cost_count;
    double factor = latest->factor;
    int lead = 0;
    for (const struct monitor_cost *cost = counters->costs; cost < end; cost++)
        if (cost->family == latest->family)
            lead += are_distinct(cost->factor, factor) ? -1 : 1;
    for (struct monitor_cost *cost = counters->costs; lead > 0 && cost < end; cost++)
        if (cost->family == latest->family)
            set_factor(cost, are_distinct(cost->factor, factor) ? cost->factor / factor : 1);
}

/* Likewise, if nearly all kinds that have come to a rank share a factor, the rank's speed was
 * wrong. Then so were the weights of those that have left it, which explains the opposite factor
 * elsewhere. */
static void correct_speed(struct monitor_cluster *cluster, struct monitor_counters *counters,
                          const struct monitor_cost *latest)
{
    struct monitor_cost *end = counters->costs + counters->cost_count;
    int rank = latest->rank, agreeing = 0, compared = 0;
    double logarithms = 0;
    for (const struct monitor_cost *cost = counters->costs; cost < end; cost++) {
        if (cost->rank != rank || !cost->is_compared)
            continue;
        bool agrees = cost->factor != 1 && !are_distinct(cost->factor, latest->factor);
        compared++;
        agreeing += agrees;
        logarithms += agrees ? log(cost->factor) : 0;
    }
    if (agreeing < MONITOR_ENOUGH_TASKS || agreeing < MONITOR_MOST * compared)
        return;
    double factor = exp(logarithms / agreeing);
    cluster->ranks[rank].speed /= factor;
    for (struct monitor_cost *cost = counters->costs; cost < end; cost++) {
        const struct monitor_cost *there = monitor_find_cost(counters, cost->family, rank);
        if (cost == there && cost->is_compared)
            set_factor(cost, are_distinct(cost->factor, factor) ? cost->factor / factor : 1);
        else if (there && cost != there && cost->is_compared &&
                 !are_distinct(cost->factor * factor, 1))
            cost->factor = 1;
    }
    for (const struct monitor_cost *cost = counters->costs; cost < end; cost++)
        if (cost->rank == rank)
            restate(cluster, counters, cost->family);
}

struct estimate {
    double work, variance; /* of the mean, for a record or step */
};

static struct estimate estimate(const struct monitor_cluster *cluster,
                                const struct monitor_task *task, const struct monitor_tally *tally,
                                const struct monitor_cost *cost)
{
    double units = task->has_steps ? tally->steps : tally->records, mean = tally->seconds / units;
    double variance = fmax(tally->squares / units - mean * mean, 0) / (tally->rounds - 1);
    double scale = cluster->ranks[cost->rank].speed / cost->factor;
    return (struct estimate){mean * scale, variance * scale * scale};
}

/* The records that a farm deals to a lane may be unlike those it had before. */
static void compare_ranks(const struct monitor_cluster *cluster, struct monitor_counters *counters,
                          struct monitor_task *task)
{
    struct monitor_cost *cost = &counters->costs[task->cost];
    const struct monitor_cost *former = &counters->costs[task->former_cost];
    if (former != cost && !task->in_farm && cost->device_share + former->device_share == 0) {
        struct estimate before = estimate(cluster, task, &task->former, former);
        struct estimate now = estimate(cluster, task, &task->here, cost);
        cost->arrivals.expected += before.work;
        cost->arrivals.work += now.work;
        cost->arrivals.variance += before.variance + now.variance;
    }
    task->former = (struct monitor_tally){0};
}

void monitor_learn_from_moves(struct monitor_cluster *cluster, struct monitor_counters *counters)
{
    for (struct monitor_task *task = counters->tasks; task < counters->tasks + counters->task_count;
         task++)
        if (task->former.rounds > 0 && task->here.rounds > MONITOR_ENOUGH_ROUNDS)
            compare_ranks(cluster, counters, task);
    bool has_learnt = false;
    for (struct monitor_cost *cost = counters->costs; cost < counters->costs + counters->cost_count;
         cost++) {
        struct monitor_arrivals arrivals = cost->arrivals;
        cost->arrivals = (struct monitor_arrivals){0};
        cost->is_compared |= arrivals.expected > 0;
        if (arrivals.expected == 0 || !are_distinct(arrivals.work, arrivals.expected) ||
            fabs(arrivals.work - arrivals.expected) < BY_CHANCE * sqrt(arrivals.variance))
            continue;
        set_factor(cost, cost->factor * arrivals.work / arrivals.expected);
        follow_majority(counters, cost);
        restate(cluster, counters, cost->family);
        has_learnt = true;
    }
    for (const struct monitor_cost *cost = counters->costs;
         has_learnt && cost < counters->costs + counters->cost_count; cost++)
        if (cost->is_compared && are_distinct(cost->factor, 1))
            correct_speed(cluster, counters, cost);
}
