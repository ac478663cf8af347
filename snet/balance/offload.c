/* Placing for the cheapest cut that fits the nodes, after Verbelen et al., "Graph partitioning
 * algorithms for optimizing software deployment in mobile cloud computing".
 *
 * A task's demand is the per cent of a core of speed 1 that it needs to keep up with the sources,
 * unless the boxes declare their demands.
 */
#include "mapper/cut.h"
#include "snet/balance/objective.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Of its cores, for a node that the platform gives no capacity. Beyond that, queues grow long. */
static const double USUAL_CAPACITY = 85;

/* Sources that are held back do not show their pace. Each review then allows for this many times
 * the rate, until they keep up. */
static const double UNSEEN_PACE = 2;

static double input_rate(const struct snet_analysis *analysis)
{
    const struct monitor_counters *counters = analysis->question->counters;
    return analysis->weights.per_input
               ? counters->inputs[MONITOR_RECENT] / counters->seconds[MONITOR_RECENT]
               : 1;
}

static bool is_held_back(const struct snet_analysis *analysis)
{
    return monitor_holds_sources(analysis->question->cluster);
}

static void set_demands(struct snet_analysis *analysis, double pace)
{
    struct monitor_model *model = &analysis->model;
    if (model->has_demands)
        return;
    for (int i = 0; i < model->graph.task_count; i++)
        model->graph.tasks[i].demand =
            100 * model->graph.tasks[i].seconds * input_rate(analysis) * pace;
    for (int i = 0; i < model->platform.node_count; i++) {
        mapper_node *node = &model->platform.nodes[i];
        const struct monitor_rank *rank = &model->cluster->ranks[i];
        node->capacity =
            rank->capacity > 0 ? rank->capacity : USUAL_CAPACITY * node->cores * node->speed;
    }
}

/* The greatest share of its capacity that a node's demand comes to, or 1 if all fit. A node that
 * holds only pinned tasks is as empty as it can be. */
static double overload(const struct snet_analysis *analysis, const int *placement)
{
    const struct monitor_model *model = &analysis->model;
    double most = 1;
    for (int node = 0; node < model->platform.node_count; node++) {
        double demand = 0;
        bool any_free = false;
        for (int i = 0; i < model->graph.task_count; i++) {
            demand += placement[i] == node ? model->graph.tasks[i].demand : 0;
            any_free |= placement[i] == node && model->graph.tasks[i].pin == MAPPER_ANYWHERE;
        }
        most = any_free ? fmax(most, demand / model->platform.nodes[node].capacity) : most;
    }
    return most;
}

static double strain(struct snet_analysis *analysis)
{
    if (analysis->model.has_demands)
        return overload(analysis, analysis->question->homes) > 1;
    double capacity = 0;
    set_demands(analysis, 1);
    for (int i = 0; i < analysis->model.platform.node_count; i++)
        capacity += log(analysis->model.platform.nodes[i].capacity);
    return log(fmax(analysis->weights.work * input_rate(analysis), 1e-9)) - capacity;
}

static double room(struct snet_analysis *analysis)
{
    (void)analysis;
    return 1;
}

/* If the demands fit in no way, the throughput is what matters. */
static bool propose(struct snet_analysis *analysis, int number, const mapper_options *given,
                    int *placement)
{
    if (number > 0)
        return false;
    mapper_options options = *given;
    options.objective = MAPPER_CUT;
    set_demands(analysis, is_held_back(analysis) ? UNSEEN_PACE : 1);
    if (monitor_search(&analysis->model, &options, placement, NULL) == WEIR_OK)
        return true;
    options.objective = MAPPER_THROUGHPUT;
    options.algorithm = MAPPER_AUTO;
    return snet_throughput_objective.propose(analysis, 0, &options, placement);
}

static struct snet_appraisal appraise(struct snet_analysis *analysis, const int *placement)
{
    const struct monitor_model *model = &analysis->model;
    const int *homes = analysis->question->homes;
    struct snet_appraisal appraisal = {0};
    double now = overload(analysis, homes), then = overload(analysis, placement);
    if (now != then) {
        /* Declared demands have no noise, so however small an excess counts in full. */
        appraisal.gain = model->has_demands ? copysign(1, now - then) : snet_gain_over(now, then);
        snprintf(appraisal.reason, sizeof appraisal.reason,
                 "a node was loaded beyond its capacity");
        return appraisal;
    }
    double cost = mapper_measure_cut(&model->graph, &model->platform, homes).cost;
    double less = mapper_measure_cut(&model->graph, &model->platform, placement).cost;
    appraisal.gain = cost > 0 ? 1 - less / cost : 0;
    snprintf(appraisal.reason, sizeof appraisal.reason,
             "this placement fits too, and its links should cost %.0f%% less",
             100 * appraisal.gain);
    return appraisal;
}

const struct snet_objective snet_cut_objective = {strain, room, propose, appraise};
