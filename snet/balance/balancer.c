#include "snet/balance/balancer.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/json.h"
#include "base/output.h"
#include "mapper/files.h"
#include "monitor/report/report.h"
#include "snet/balance/assignments.h"
#include "snet/balance/saved.h"
#include "snet/balance/state.h"
#include "snet/balance/survey.h"
#include "snet/core/homes.h"
#include "snet/metrics/timings.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { MOVES_KEPT = 128, MOVES_KEPT_FOR_SUMMARY = 1 << 18 };

/* What is needed only while the steward opens. */
struct opening {
    mapper_platform platform;
    /* Rank 0's findings: the bandwidth of each link, and then orders. */
    struct base_words findings;
};

static bool describe(void *context, struct monitor_task *task)
{
    const weir_run *run = context;
    const struct snet_vertex *vertex = snet_vertex_of(run->graph, task->id);
    task->family = vertex->id;
    task->is_source = vertex->is_source;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        task->in_farm = scope->term->kind == SNET_REPLICATE; /* the outermost decides */
    task->is_sink = vertex->kind == SNET_VERTEX_BOX && !vertex->term->outputs.count;
    task->pin = snet_task_pin(run->graph, task->id);
    task->name = snet_task_name(run->graph, task->id);
    return task->name;
}

/* A long run should not find out at its end that its figures have nowhere to go. */
static int check_writable(const char *path, weir_error *error)
{
    struct stat file;
    /* Opening a FIFO just to close it would end its reader's input. */
    if (!path || (stat(path, &file) == 0 && S_ISFIFO(file.st_mode)))
        return WEIR_OK;
    base_output *output;
    int status = base_output_open(path, &output, error);
    base_output_abandon(output);
    return status;
}

static void pass_on(const char *message, void *run)
{
    snet_warn(run, "%s", message);
}

static bool wants_summary(const weir_options *options)
{
    return options->summary || options->report || options->trace;
}

static int open_office(weir_run *run, struct opening *opening, weir_error *error)
{
    const weir_options *options = &run->options;
    struct snet_office *office = run->steward->office = calloc(1, sizeof *office);
    if (!office)
        return base_no_memory(error);
    struct snet_books *books = &office->books;
    sem_init(&office->doorbell, 0, 0);
    pthread_mutex_init(&books->mutex, NULL);
    office->remapping = run->ranks > 1 && strcmp(options->remap, "on") == 0;
    office->shuffling = run->ranks > 1 && strcmp(options->remap, "shuffle") == 0;
    office->random = run->seed;
    office->shuffle_reason = json_string("shuffle");
    books->counters = (struct monitor_counters){.describe = describe, .context = run};
    books->control = calloc(run->ranks, sizeof *books->control);
    if (!snet_move_log_open(&office->log, run->ranks,
                            wants_summary(options) ? MOVES_KEPT_FOR_SUMMARY : MOVES_KEPT) ||
        !books->control || !office->shuffle_reason)
        return base_no_memory(error);
    if (monitor_cluster_create(&books->cluster, run->ranks, error) ||
        check_writable(options->profile, error) || check_writable(options->summary, error) ||
        check_writable(options->report, error) || check_writable(options->trace, error))
        return WEIR_FAILED;
    mapper_source source = {options->platform, pass_on, run};
    return options->platform ? mapper_platform_read(&source, &opening->platform, error) : WEIR_OK;
}

static int open_locally(weir_run *run, struct opening *opening, weir_error *error)
{
    run->steward = calloc(1, sizeof *run->steward);
    if (!run->steward || !snet_sampler_open(&run->steward->sampler, run))
        return base_no_memory(error);
    return run->rank == 0 ? open_office(run, opening, error) : WEIR_OK;
}

static bool names_file(const char *placement)
{
    return strcmp(placement, "auto") && strcmp(placement, "single") &&
           strcmp(placement, "round-robin");
}

static bool wants_probe(const weir_run *run)
{
    const struct snet_office *office = run->steward->office;
    return office && run->ranks > 1 && !run->options.platform &&
           (!office->shuffling || run->options.summary || run->options.report ||
            names_file(run->options.placement));
}

/* Rank 0 says whether to probe, since the others may have been given other options. */
static int survey(weir_run *run, weir_error *error)
{
    int probing = wants_probe(run), *wishes = run->statuses;
    struct transport_probe probe = {0};
    if (transport_gather_all(run->transport, &probing, sizeof probing, wishes, error) ||
        (wishes[0] && transport_probe(run->transport, &probe, error)))
        return WEIR_FAILED;
    if (run->rank == 0) {
        struct monitor_cluster *cluster = &run->steward->office->books.cluster;
        for (int rank = 0; rank < run->ranks; rank++)
            cluster->ranks[rank].workers = run->members[rank].workers;
        snet_survey_cores(cluster, run->cpu_limits);
        if (probing)
            snet_survey_probe(cluster, &probe);
    }
    transport_probe_free(&probe);
    return WEIR_OK;
}

static int decide(weir_run *run, struct opening *opening, weir_error *error)
{
    const weir_options *options = &run->options;
    struct snet_office *office = run->steward->office;
    struct monitor_cluster *cluster = &office->books.cluster;
    if (options->platform &&
        snet_survey_file(cluster, options->platform, &opening->platform, error))
        return WEIR_FAILED;
    for (int i = 0; i < monitor_link_count(run->ranks); i++)
        base_put_bytes(&opening->findings, &cluster->links[i].bandwidth, sizeof(double));
    if (names_file(options->placement) &&
        snet_read_saved(run, cluster, &opening->platform, &opening->findings, error))
        return WEIR_FAILED;
    if (opening->findings.failed)
        return base_no_memory(error);
    bool sampled =
        office->remapping || office->shuffling || options->profile || wants_summary(options);
    return sampled ? snet_planner_start(run, error) : WEIR_OK;
}

static int apply(weir_run *run, struct base_reader *findings, weir_error *error)
{
    const double *bandwidths =
        base_get_bytes(findings, monitor_link_count(run->ranks) * sizeof *bandwidths);
    for (int peer = 0; bandwidths && peer < run->ranks; peer++)
        if (peer != run->rank && bandwidths[monitor_link_number(run->rank, peer)] > 0)
            snet_set_bandwidth(run, peer, bandwidths[monitor_link_number(run->rank, peer)]);
    while (findings->left && !findings->failed) {
        const struct snet_assignment *assignment = base_get_bytes(findings, sizeof *assignment);
        findings->failed = assignment->task >= run->graph->task_count || assignment->to < 0 ||
                           assignment->to >= run->ranks;
        if (!findings->failed)
            snet_set_home(run, assignment->task, assignment->to);
    }
    return findings->failed ? base_fail(error, "rank 0 sent a malformed placement") : WEIR_OK;
}

static int share_findings(weir_run *run, const struct opening *opening, weir_error *error)
{
    void *data = base_words_front(&opening->findings);
    size_t size = base_words_count(&opening->findings) * sizeof(uint64_t);
    if (transport_broadcast(run->transport, &data, &size, error))
        return WEIR_FAILED;
    int status = apply(run, &(struct base_reader){data, size / sizeof(uint64_t), false}, error);
    if (run->rank != 0)
        free(data);
    return status;
}

int snet_steward_open(weir_run *run, weir_error *error)
{
    struct opening opening = {0};
    int status = snet_agree(run, open_locally(run, &opening, error), error);
    if (status == WEIR_OK)
        status = survey(run, error);
    if (status == WEIR_OK)
        status = snet_agree(run, run->rank == 0 ? decide(run, &opening, error) : WEIR_OK, error);
    if (status == WEIR_OK && run->ranks > 1)
        status = snet_agree(run, share_findings(run, &opening, error), error);
    mapper_platform_free(&opening.platform);
    base_words_free(&opening.findings);
    if (status)
        return status;

    snet_sampler_start(&run->steward->sampler, run);
    return WEIR_OK;
}

static void free_office(struct snet_office *office)
{
    struct snet_books *books = &office->books;
    snet_planner_stop(office);
    snet_move_log_free(&office->log);
    base_words_free(&office->inbox);
    base_words_free(&office->desk.samples);
    base_words_free(&office->desk.assignments);
    json_decref(office->desk.reason);
    json_decref(office->shuffle_reason);
    monitor_counters_free(&books->counters);
    monitor_cluster_free(&books->cluster);
    snet_advisor_free(&books->advisor);
    base_words_free(&books->wishes);
    json_decref(books->task_index);
    free(books->control);
    pthread_mutex_destroy(&books->mutex);
    sem_destroy(&office->doorbell);
    free(office);
}

void snet_steward_free(struct snet_steward *steward)
{
    if (!steward)
        return;
    if (steward->office)
        free_office(steward->office);
    snet_sampler_free(&steward->sampler);
    free(steward);
}

int64_t snet_steward_duty(weir_run *run, int64_t now)
{
    struct snet_office *office = run->steward->office;
    if (office && !atomic_load_explicit(&office->sampling, memory_order_acquire))
        return BASE_SECOND;
    snet_sampler_look(&run->steward->sampler, run, now);
    if (!office)
        return BASE_SECOND;
    int64_t rest = snet_conduct_rounds(run, now);
    int64_t shuffle = office->shuffling ? snet_shuffle(run, now) : rest;
    return shuffle < rest ? shuffle : rest;
}

void snet_steward_moved(weir_run *run, const struct snet_moved *moved)
{
    run->steward->office->moved = true;
    snet_move_log_add(&run->steward->office->log, moved);
}

static int write_report(const char *path, const json_t *summary, const json_t *profile,
                        weir_error *error)
{
    const struct monitor_documents documents = {.summary = {{.name = path}, summary},
                                                .profile = {{.name = path}, profile}};
    json_t *report = NULL;
    int status =
        summary && profile ? monitor_report(&documents, &report, error) : base_no_memory(error);
    if (status == WEIR_OK)
        status = monitor_write_page(report, path, error);
    json_decref(report);
    return status;
}

static int write_files(weir_run *run, weir_error *error)
{
    const weir_options *options = &run->options;
    json_t *profile = options->profile || options->report ? snet_profile(run) : NULL;
    json_t *summary = wants_summary(options) ? snet_summary(run, true) : NULL;
    int status = options->profile ? base_json_write(options->profile, profile, error) : WEIR_OK;
    if (status == WEIR_OK && options->summary)
        status = base_json_write(options->summary, summary, error);
    if (status == WEIR_OK && options->report)
        status = write_report(options->report, summary, profile, error);
    if (status == WEIR_OK && options->trace)
        status = snet_write_trace(run, json_object_get(summary, "moves"), error);
    json_decref(profile);
    json_decref(summary);
    return status;
}

int snet_steward_conclude(weir_run *run, weir_error *error)
{
    struct snet_office *office = run->steward->office;
    snet_planner_stop(office);
    if (!atomic_load(&office->sampling))
        return WEIR_OK;
    pthread_mutex_lock(&office->books.mutex);
    snet_fill_desk(run);
    int status = snet_enter_samples(run, error);
    if (status == WEIR_OK)
        status = write_files(run, error);
    pthread_mutex_unlock(&office->books.mutex);
    return status;
}
