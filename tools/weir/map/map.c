/* weir map: reads a problem, solves it and writes the mapping. */
#include "base/error.h"
#include "base/input.h"
#include "base/output.h"
#include "mapper/files.h"
#include "tools/weir/command.h"
#include "tools/weir/map/job.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static mapper_source source(const char *path)
{
    return (mapper_source){path, command_warn, NULL};
}

static int make_equal_parts(map_job *job, weir_error *error)
{
    int parts = job->request.parts;
    if (mapper_platform_create(&job->platform, parts, !map_is_cut(job), error))
        return WEIR_FAILED;
    for (int pair = 0; job->platform.bandwidth && pair < parts * parts; pair++)
        job->platform.bandwidth[pair] = MAPPER_MOST_WEIGHT;
    return WEIR_OK;
}

/* Equal parts of a graph without demands have equal seconds, or else equal numbers of tasks. */
static void settle_demands(map_job *job)
{
    mapper_task *tasks = job->graph.tasks, *end = tasks + job->graph.task_count;
    bool any_demand = false, any_seconds = false;
    for (const mapper_task *task = tasks; task < end; task++) {
        any_demand |= task->demand > 0;
        any_seconds |= task->seconds > 0;
    }
    if (job->request.parts) {
        any_demand |= job->graph.constraint_count > 0;
        for (mapper_task *task = tasks; task < end && !any_demand; task++)
            task->demand = any_seconds ? task->seconds : 1;
        mapper_share_capacity(&job->platform, &job->graph, job->request.imbalance);
    } else if (!any_demand && tasks < end) {
        command_warn("no task has a \"demand\", so any node can hold them all", NULL);
    }
}

static int read_problem(map_job *job, weir_error *error)
{
    const map_request *request = &job->request;
    mapper_source platform = source(request->platform);
    if ((request->parts ? make_equal_parts(job, error)
                        : mapper_platform_read(&platform, &job->platform, error)) ||
        map_read_graph(job, error))
        return WEIR_FAILED;
    if (map_is_cut(job))
        settle_demands(job);
    else if (!job->platform.bandwidth && job->platform.node_count > 1)
        command_warn("the platform gives no \"bandwidth\", so its nodes cannot talk", NULL);
    if (job->graph.constraint_count && !map_has_equal_parts(job))
        command_warn("vertices have several weights, but only the cut into --parts balances them "
                     "all; using the first",
                     NULL);
    job->placement = calloc((size_t)job->graph.task_count + 1, sizeof(int));
    job->from = calloc((size_t)job->graph.task_count + 1, sizeof(int));
    job->demands = calloc((size_t)job->platform.node_count, sizeof(double));
    if (!job->placement || !job->from || !job->demands)
        return base_no_memory(error);
    if (!request->from)
        return WEIR_OK;
    mapper_source from = source(request->from);
    job->request.options.from = job->from;
    return mapper_placement_read(&from, &job->graph, &job->platform, job->from, error);
}

/* The exact solver starts from the given mapping if that is whole, or else from the default's. */
static int solve_exactly(map_job *job, weir_error *error)
{
    if (map_check_exact_size(job, error) ||
        (map_is_cut(job) && mapper_check_room(&job->graph, &job->platform, error)))
        return WEIR_FAILED;
    bool whole = job->request.from;
    for (int task = 0; task < job->graph.task_count; task++) {
        int pin = job->graph.tasks[task].pin;
        job->placement[task] = pin == MAPPER_ANYWHERE ? job->from[task] : pin;
        whole &= job->placement[task] != MAPPER_ANYWHERE;
    }
    mapper_options brief = job->request.options;
    brief.seconds = 0;
    bool placed =
        whole || mapper_map(&job->graph, &job->platform, &brief, job->placement, NULL) == WEIR_OK;
    return map_solve_exactly(job, placed, error);
}

static int solve(map_job *job, weir_error *error)
{
    const map_request *request = &job->request;
    int status;
    if (map_has_equal_parts(job))
        status = map_cut_into_parts(job, error);
    else if (request->exact)
        status = solve_exactly(job, error);
    else
        status = mapper_map(&job->graph, &job->platform, &request->options, job->placement, error);
    if (status == WEIR_FAILED)
        base_fail(error, "%s: %s", base_input_name(request->graph), error->message);
    return status;
}

static int measure(map_job *job, weir_error *error)
{
    for (int task = 0; job->request.from && task < job->graph.task_count; task++)
        job->moved += job->from[task] != MAPPER_ANYWHERE && job->from[task] != job->placement[task];
    if (map_is_cut(job)) {
        job->cut = mapper_measure_cut(&job->graph, &job->platform, job->placement);
        mapper_add_demands(&job->graph, job->placement, job->demands);
        if (map_has_equal_parts(job))
            map_measure_balance(job);
        return WEIR_OK;
    }
    mapper_evaluation *evaluation = &job->evaluation;
    if (mapper_evaluate(&job->graph, &job->platform, job->request.options.paper_model,
                        job->placement, evaluation, error))
        return WEIR_FAILED;
    if (job->request.exact)
        evaluation->bound =
            job->optimal ? evaluation->throughput : fmin(evaluation->bound, job->limit);
    if (evaluation->throughput > 0)
        return WEIR_OK;
    bool link = evaluation->bottleneck.kind == MAPPER_LINK_BOTTLENECK;
    return base_fail(error,
                     "%s: found no placement with any throughput: the best one needs %s, "
                     "which has no %s",
                     base_input_name(job->request.graph), evaluation->bottleneck.words,
                     link ? "bandwidth" : "working cores");
}

/* A long search should not end in finding that its result cannot be written. */
static int check_output(const char *path, weir_error *error)
{
    struct stat file;
    if (path && stat(path, &file) == 0 && S_ISFIFO(file.st_mode))
        return WEIR_OK; /* its reader would take the closing for the end */
    base_output *output;
    int status = base_output_open(path, &output, error);
    base_output_abandon(output);
    return status;
}

static int run(map_job *job, weir_error *error)
{
    if (check_output(job->request.output, error) || read_problem(job, error))
        return WEIR_FAILED;
    int status = map_show_progress(solve, job, error);
    if (status)
        return status;
    if (measure(job, error) || map_write(job, error))
        return WEIR_FAILED;
    if (map_has_equal_parts(job))
        map_warn_of_balance(job);
    if (!job->request.quiet)
        map_summarise(job);
    return WEIR_OK;
}

int command_map(int argc, char **argv, weir_error *error)
{
    map_job job = {0};
    if (map_parse_arguments(argc, argv, &job.request, error))
        return WEIR_USAGE;
    if (job.request.help) {
        fputs(map_help, stdout);
        return WEIR_OK;
    }
    int status = run(&job, error);
    mapper_evaluation_free(&job.evaluation);
    mapper_graph_free(&job.graph);
    mapper_platform_free(&job.platform);
    free(job.placement);
    free(job.from);
    free(job.demands);
    return status;
}
