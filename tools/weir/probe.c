/* weir probe: measures the ranks that it is started on, as a stream program does at its start. */
#include "base/clock.h"
#include "base/error.h"
#include "base/json.h"
#include "lpel/pool.h"
#include "mapper/files.h"
#include "monitor/forecast.h"
#include "snet/balance/survey.h"
#include "tools/weir/command.h"

#include <stdio.h>
#include <stdlib.h>

static const char HELP[] =
    "Usage: mpirun ... weir probe [-o FILE]\n"
    "\n"
    "Measures each rank's cores, speed and cost of sending, and the bandwidth and latency between\n"
    "ranks, and prints a platform for `weir map` or for a stream program's --platform. Rank i is\n"
    "node n<i>. Without a launcher it describes this machine alone.\n"
    "\n"
    "  -o, --output FILE   write the platform to FILE\n"
    "  -h, --help          show this help\n";

struct findings {
    int ranks;
    struct lpel_cpu_limits *cpu_limits;
    struct transport_probe probe;
    double seconds;
};

static int measure(struct transport *transport, struct findings *findings, weir_error *error)
{
    findings->ranks = transport_size(transport);
    findings->cpu_limits = calloc(findings->ranks, sizeof *findings->cpu_limits);
    if (!findings->cpu_limits)
        return base_no_memory(error);
    struct lpel_cpu_limits mine;
    lpel_cpu_limits_read(&mine);
    if (transport_gather_all(transport, &mine, sizeof mine, findings->cpu_limits, error))
        return WEIR_FAILED;
    int64_t start = base_now();
    int status = transport_probe(transport, &findings->probe, error);
    findings->seconds = (double)(base_now() - start) / BASE_SECOND;
    return status;
}

static json_t *to_json(const mapper_platform *platform, const struct findings *findings)
{
    json_t *value = mapper_platform_to_json(platform);
    for (int rank = 0; rank < findings->ranks; rank++)
        json_object_set_new(json_array_get(json_object_get(value, "nodes"), rank), "machine",
                            json_string(findings->probe.ranks[rank].host_name));
    json_object_set_new(value, "probe_seconds", json_real(findings->seconds));
    return value;
}

static int report(struct findings *findings, const char *path, weir_error *error)
{
    struct monitor_cluster cluster;
    if (monitor_cluster_create(&cluster, findings->ranks, error))
        return WEIR_FAILED;
    for (int rank = 0; rank < findings->ranks; rank++) {
        struct lpel_topology topology;
        lpel_topology_share(&topology, findings->cpu_limits, findings->ranks, rank);
        cluster.ranks[rank].workers = lpel_default_workers(&topology, false);
    }
    snet_survey_cores(&cluster, findings->cpu_limits);
    snet_survey_probe(&cluster, &findings->probe);
    mapper_platform platform;
    int status = monitor_platform(&cluster, &platform, error);
    if (status == WEIR_OK) {
        json_t *value = to_json(&platform, findings);
        status = base_json_write(path, value, error);
        json_decref(value);
        mapper_platform_free(&platform);
    }
    monitor_cluster_free(&cluster);
    return status;
}

static int probe(const char *path, weir_error *error)
{
    struct transport *transport;
    if (transport_launched() ? transport_open_mpi(NULL, &transport, error)
                             : transport_open_local(1, 0, 0, &transport, error))
        return WEIR_FAILED;
    bool first = transport_rank(transport) == 0;
    struct findings findings = {0};
    int status = measure(transport, &findings, error);
    transport_close(transport, status ? 0 : 10LL * BASE_SECOND);
    if (status == WEIR_OK && first)
        status = report(&findings, path, error);
    transport_probe_free(&findings.probe);
    free(findings.cpu_limits);
    return status;
}

int command_probe(int argc, char **argv, weir_error *error)
{
    static const struct option options[] = {
        {"output", required_argument, NULL, 'o'}, {"help", no_argument, NULL, 'h'}, {0}};
    const char *path = NULL;
    for (int option; (option = command_next_option(argc, argv, options, error)) != -1;) {
        if (option == '?')
            return WEIR_USAGE;
        if (option == 'h') {
            fputs(HELP, stdout);
            return WEIR_OK;
        }
        path = optarg;
    }
    if (optind < argc)
        return base_usage(error, "unexpected argument \"%s\"", argv[optind]);
    return probe(path, error);
}
