/* The cut into --parts, and its balance. */
#include "mapper/parts.h"
#include "base/error.h"
#include "base/number.h"
#include "tools/weir/command.h"
#include "tools/weir/map/job.h"

#include <math.h>
#include <string.h>

static double weight_of(const mapper_graph *graph, int task, int constraint)
{
    return constraint ? graph->constraints[(size_t)task * graph->constraint_count + constraint]
                      : graph->tasks[task].demand;
}

typedef struct balance {
    double total, heaviest;
    bool met;
} balance;

/* Leaves the parts' loads in `demands`. */
static balance weigh_parts(map_job *job, int constraint)
{
    int parts = job->request.parts;
    balance found = {0};
    bool whole = true;
    memset(job->demands, 0, parts * sizeof *job->demands);
    for (int task = 0; task < job->graph.task_count; task++) {
        double weight = weight_of(&job->graph, task, constraint);
        found.total += weight;
        found.heaviest = fmax(found.heaviest, job->demands[job->placement[task]] += weight);
        whole &= weight == floor(weight);
    }
    double capacity = mapper_part_capacity(found.total, parts, whole, job->request.imbalance);
    found.met = found.heaviest <= capacity * (1 + 1e-9);
    return found;
}

/* The first constraint comes last, so that `demands` is left with it. */
void map_measure_balance(map_job *job)
{
    int last = job->graph.constraint_count ? job->graph.constraint_count - 1 : 0;
    for (int constraint = last; constraint >= 0; constraint--) {
        balance found = weigh_parts(job, constraint);
        job->unbalanced |= !found.met;
        if (found.total > 0)
            job->imbalance =
                fmax(job->imbalance, found.heaviest * job->request.parts / found.total - 1);
    }
}

/* The solver may find a balance that the search has missed. If not, it keeps to that of the
 * search. */
static int improve_exactly(map_job *job, weir_error *error)
{
    balance found = weigh_parts(job, 0);
    if (found.met)
        return map_solve_exactly(job, true, error);
    if (mapper_check_room(&job->graph, &job->platform, NULL) == WEIR_OK &&
        map_solve_exactly(job, false, NULL) == WEIR_OK)
        return WEIR_OK;
    for (int part = 0; part < job->request.parts; part++)
        job->platform.nodes[part].capacity = found.heaviest;
    return map_solve_exactly(job, true, error);
}

int map_cut_into_parts(map_job *job, weir_error *error)
{
    const map_request *request = &job->request;
    mapper_options options = request->options;
    if (request->exact && job->graph.constraint_count)
        return base_usage(error, "ilp cannot balance several weights for a vertex, but auto can");
    if (request->exact && map_check_exact_size(job, error))
        return WEIR_FAILED;
    if (request->exact)
        options.seconds = 0;
    int status = mapper_cut_into_parts(&job->graph, &job->platform, request->imbalance, &options,
                                       job->placement, &job->least, error);
    return status == WEIR_OK && request->exact ? improve_exactly(job, error) : status;
}

/* A task that is too heavy for any part, or -1. */
static int find_oversized(const map_job *job)
{
    double total = 0;
    int heaviest = 0;
    for (int task = 0; task < job->graph.task_count; task++) {
        total += job->graph.tasks[task].demand;
        if (job->graph.tasks[task].demand > job->graph.tasks[heaviest].demand)
            heaviest = task;
    }
    double share = total / job->request.parts;
    return job->graph.tasks[heaviest].demand > (1 + job->request.imbalance) * share ? heaviest : -1;
}

void map_warn_of_balance(const map_job *job)
{
    weir_error warning, cause = {"no more even split of the weights was found"};
    int parts = job->request.parts, tasks = job->graph.task_count;
    if (tasks < parts) {
        base_fail(&warning, "the graph has only %d tasks, so %d of the %d parts are empty", tasks,
                  parts - tasks, parts);
        command_warn(warning.message, NULL);
    }
    if (!job->unbalanced || tasks < parts)
        return;
    int oversized = find_oversized(job);
    if (oversized >= 0)
        base_fail(&cause, "task \"%.200s\" demands %s, which is more than a part may hold",
                  job->graph.tasks[oversized].name,
                  base_format_number(job->graph.tasks[oversized].demand, 12).text);
    base_fail(&warning, "the imbalance is %s%%, above the %s%% asked for: %s",
              base_format_fixed(100 * job->imbalance, 1).text,
              base_format_number(100 * job->request.imbalance, 6).text, cause.message);
    command_warn(warning.message, NULL);
}
