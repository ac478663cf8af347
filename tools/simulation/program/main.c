/* The program behind tools/simulate. */
#include "mapper/files.h"
#include "snet/run/run.h"
#include "tools/simulation/cluster.h"
#include "tools/simulation/program/script.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

struct job {
    const command *line;
    mapper_platform platform;
    struct workload workload;
    struct script *script;
    int64_t seed;
    double duration;
    weir_run *first_run;
    struct sim_event drain;
    int status; /* that of rank 0, or if it was killed, of the first other to end */
    bool has_status;
    weir_error error;
};

static void warn(const char *message, void *line)
{
    fprintf(stderr, "%s: warning: %s\n", ((const command *)line)->name, message);
}

static void drain(struct sim_event *event)
{
    snet_request_drain(&SIM_OWNER(struct job, drain, event)->first_run->drain);
}

static void be_rank(int rank, struct transport *transport, void *context)
{
    struct job *job = context;
    const mapper_node *node = &job->platform.nodes[rank];
    weir_options options = job->line->stream;
    options.warn = warn;
    options.warn_context = (void *)job->line;
    if (!options.workers && node->reserved > 0)
        options.workers = (int)fmax(ceil(mapper_working_cores(node)), 1);
    const struct snet_launch launch = {.transport = transport, .seed = job->seed, .is_main = true};
    weir_run *run;
    weir_error error;
    int status = snet_start(workload_build(&job->workload), &options, &launch, &run, &error);
    if (status == WEIR_OK && rank == 0) {
        script_start(job->script, options.quiet);
        job->first_run = run;
        if (job->duration > 0)
            sim_schedule(&job->drain, sim_now() + (int64_t)(job->duration * 1e9));
    }
    if (status == WEIR_OK) {
        snet_await_end(&run->core.outcome, -1);
        status = snet_outcome_read(&run->core.outcome, &error);
    }
    if (rank == 0)
        sim_cancel(&job->drain);
    if (rank == 0 || !job->has_status) {
        job->has_status = true;
        job->status = status;
        job->error = error;
    }
    weir_free(run);
}

static const char ABOUT[] =
    "Runs weir-synth's pipeline, or the tasks of a graph, on a simulated cluster with a rank on\n"
    "each node of PLATFORM. All times are virtual, and the same seed gives the same run.\n\n"
    "An event is one of these. TIME may be a range like 1s..3s, and a name may be \"any\".\n"
    "  TIME speed NODE FACTOR       the node runs at that multiple of its speed in PLATFORM\n"
    "  TIME rivals NODE COUNT       so many busy threads of other programs share its cores\n"
    "  TIME link NODE NODE FACTOR   the link has that multiple of its bandwidth; 0 cuts it\n"
    "  TIME load TASK FACTOR        the task's cost is multiplied\n"
    "  TIME kill NODE               the node stops without a word";

int main(int argc, char **argv)
{
    const char *stages = NULL, *shift = NULL, *graph = NULL;
    command_list events = {0};
    struct job job = {.seed = 1, .workload.input.records = -1, .drain.happen = drain};
    double noise = 0, jitter = 0, time_limit = 3600;
    command line = {
        .name = "simulate",
        .usage = "PLATFORM (--stages SPEC | --graph FILE) (--records N | --for TIME) [OPTION...]",
        .about = ABOUT,
        .options = COMMAND_OPTIONS(
            {"--stages", "SPEC", "as for weir-synth, whose digest is printed", .text = &stages},
            {"--shift", "RECORD:SPEC", "change the stages from that record on", .text = &shift},
            {"--graph", "FILE", "a weighted graph, such as a program's --profile", .text = &graph},
            {"--records", "N", "how many inputs to send", .integer = &job.workload.input.records,
             .most = INFINITY},
            {"--for", "TIME", "stop sending after this time", .seconds = &job.duration,
             .most = 1e6},
            {"--rate", "N", "send no more than N inputs a second",
             .number = &job.workload.input.rate, .most = INFINITY},
            {"--seed", "N", "decides all that is left to chance (default 1)", .integer = &job.seed},
            {"--noise", "SHARE",
             "standard deviation of each record's cost, and of\neach node's speed from one 100 ms "
             "to the next",
             .number = &noise, .most = 1},
            {"--jitter", "TIME", "hold up threads and packets by up to this", .seconds = &jitter,
             .most = 1},
            {"--event", "EVENT", "see above; may be repeated", .list = &events},
            {"--time-limit", "TIME", "fail if the run takes longer (default 3600s)",
             .seconds = &time_limit, .most = 1e7}),
        .least_operands = 1,
        .most_operands = 1};
    command_parse(&line, argc, argv);
    job.line = &line;
    if (!stages == !graph || (shift && graph))
        command_misused(&line, "give either --stages, perhaps with --shift, or --graph");
    if (job.workload.input.records < 0 && job.duration == 0)
        command_misused(&line, "give --records or --for");
    if (line.stream.control)
        command_misused(&line, "a simulation takes no --control, as it is not in real time");
    if (job.workload.input.records < 0)
        job.workload.input.records = INT64_MAX;

    const char *path = line.operands[0];
    if (mapper_platform_read(&(mapper_source){path, warn, &line}, &job.platform, &job.error))
        command_failed(&line, "%s", job.error.message);
    if (stages)
        job.workload.task_count = read_stages(&line, stages, shift, &job.workload.stages);
    else
        workload_read_graph(&job.workload, &line, graph, &job.platform);
    job.script = script_read(&line, &events, &job.platform, &job.workload, job.seed);

    const struct sim_settings settings = {&job.platform, job.seed, noise, (int64_t)(jitter * 1e9),
                                          (int64_t)(time_limit * 1e9)};
    weir_error error;
    if (sim_run(&settings, be_rank, &job, &error))
        command_failed(&line, "%s: %s", path, error.message);
    if (!job.has_status)
        command_failed(&line, "every rank was killed");
    if (job.status != WEIR_OK)
        fprintf(stderr, "%s: %s\n", line.name, job.error.message);
    free(job.script);
    free((void *)events.items);
    workload_free(&job.workload);
    mapper_platform_free(&job.platform);
    return job.status == WEIR_CANCELLED ? WEIR_FAILED : job.status;
}
