#include "snet/balance/initial.h"

#include "base/error.h"
#include "mapper/files.h"
#include "snet/balance/assignments.h"
#include "snet/balance/saved.h"
#include "snet/balance/survey.h"
#include "snet/core/collective.h"
#include "snet/task/tasks.h"

#include <stdlib.h>
#include <string.h>

static int read_platform(struct snet_core *core, mapper_platform *platform, weir_error *error)
{
    mapper_source source = {core->options.platform, snet_pass_warning, core};
    return core->rank == 0 && core->options.platform
               ? mapper_platform_read(&source, platform, error)
               : WEIR_OK;
}

static bool names_file(const char *placement)
{
    return strcmp(placement, "auto") && strcmp(placement, "single") &&
           strcmp(placement, "round-robin");
}

static bool wants_probe(const struct snet_core *core)
{
    const weir_options *options = &core->options;
    return core->ranks > 1 && !options->platform &&
           (strcmp(options->remap, "shuffle") != 0 || options->summary || options->report ||
            names_file(options->placement));
}

static int survey(struct snet_core *core, struct monitor_cluster *cluster, weir_error *error)
{
    const int64_t *wanted = snet_gather(core, wants_probe(core), error);
    bool probing = wanted && wanted[0];
    struct transport_probe probe = {0};
    if (!wanted || (probing && transport_probe(core->wire.transport, &probe, error)))
        return WEIR_FAILED;
    if (core->rank == 0) {
        for (int rank = 0; rank < core->ranks; rank++)
            cluster->ranks[rank].workers = core->members[rank].workers;
        snet_survey_cores(cluster, core->cpu_limits);
        if (probing)
            snet_survey_probe(cluster, &probe);
    }
    transport_probe_free(&probe);
    return WEIR_OK;
}

struct link_finding {
    double bandwidth, latency;
};

/* The findings are those of each link, and then assignments. */
static int decide(struct snet_core *core, struct monitor_cluster *cluster,
                  const mapper_platform *platform, struct base_words *findings, weir_error *error)
{
    const weir_options *options = &core->options;
    if (core->rank != 0)
        return WEIR_OK;
    if (options->platform && snet_survey_file(cluster, options->platform, platform, error))
        return WEIR_FAILED;
    for (int i = 0; i < monitor_link_count(core->ranks); i++) {
        struct link_finding link = {cluster->links[i].bandwidth, cluster->links[i].latency};
        base_put_bytes(findings, &link, sizeof link);
    }
    if (names_file(options->placement) && snet_read_saved(core, cluster, platform, findings, error))
        return WEIR_FAILED;
    return findings->failed ? base_no_memory(error) : WEIR_OK;
}

static int apply(struct snet_core *core, struct snet_remote *remote, struct base_reader *findings,
                 weir_error *error)
{
    const struct link_finding *links =
        base_get_bytes(findings, monitor_link_count(core->ranks) * sizeof *links);
    for (int peer = 0; links && peer < core->ranks; peer++) {
        const struct link_finding *link =
            peer == core->rank ? NULL : &links[monitor_link_number(core->rank, peer)];
        if (link && link->bandwidth > 0)
            snet_set_link(remote, peer, link->bandwidth, link->latency);
        if (link && remote->tasks->farms.peers)
            remote->tasks->farms.peers[peer].bandwidth = link->bandwidth;
    }
    while (findings->left && !findings->failed) {
        const struct snet_assignment *next = base_get_bytes(findings, sizeof *next);
        findings->failed =
            next->task >= core->graph->task_count || next->to < 0 || next->to >= core->ranks;
        if (!findings->failed)
            snet_set_home(core, next->task, next->to);
    }
    return findings->failed ? base_fail(error, "rank 0 sent a malformed placement") : WEIR_OK;
}

static int share(struct snet_core *core, struct snet_remote *remote,
                 const struct base_words *findings, weir_error *error)
{
    void *data = base_words_front(findings);
    size_t size = base_words_count(findings) * sizeof(uint64_t);
    if (transport_broadcast(core->wire.transport, &data, &size, error))
        return WEIR_FAILED;
    int status =
        apply(core, remote, &(struct base_reader){data, size / sizeof(uint64_t), false}, error);
    if (core->rank != 0)
        free(data);
    return status;
}

int snet_place_initially(struct snet_core *core, struct monitor_cluster *cluster,
                         struct snet_remote *remote, weir_error *error)
{
    mapper_platform platform = {0};
    struct base_words findings = {0};
    int status = snet_agree(core, read_platform(core, &platform, error), error);
    if (status == WEIR_OK)
        status = survey(core, cluster, error);
    if (status == WEIR_OK)
        status = snet_agree(core, decide(core, cluster, &platform, &findings, error), error);
    if (status == WEIR_OK && core->ranks > 1)
        status = snet_agree(core, share(core, remote, &findings, error), error);
    mapper_platform_free(&platform);
    base_words_free(&findings);
    return status;
}
