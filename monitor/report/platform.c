/* The cluster that a finished run had: from a platform file, from its summary, or at a guess. */
#include "base/error.h"
#include "mapper/files/reader.h"
#include "monitor/report/analysis.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Rank i is node n<i>, or else the nodes are one for each rank, in order. */
static int match_nodes(const mapper_source *source, const mapper_platform *platform, int ranks,
                       int *nodes, weir_error *error)
{
    int named = 0;
    for (int rank = 0; rank < ranks; rank++) {
        char name[16];
        snprintf(name, sizeof name, "n%d", rank);
        for (int node = 0; node < platform->node_count; node++)
            if (strcmp(platform->nodes[node].name, name) == 0)
                nodes[named++] = node;
    }
    if (named < ranks && platform->node_count != ranks)
        return base_fail(error, "%s: the run had %d rank%s, and the platform has no node for each",
                         source->name, ranks, ranks == 1 ? "" : "s");
    for (int rank = 0; named < ranks && rank < ranks; rank++)
        nodes[rank] = rank;
    return WEIR_OK;
}

static int read_platform(struct monitor_analysis *analysis, const struct monitor_document *document,
                         weir_error *error)
{
    struct monitor_cluster *cluster = &analysis->cluster;
    mapper_platform platform;
    int *nodes;
    if (!MAPPER_ARRAY(analysis->graph.pool, nodes, cluster->rank_count))
        return base_no_memory(error);
    if (mapper_platform_from_json(&document->source, document->value, &platform, error))
        return WEIR_FAILED;
    cluster->duplex = platform.duplex;
    int status = match_nodes(&document->source, &platform, cluster->rank_count, nodes, error);
    for (int a = 0; status == WEIR_OK && a < cluster->rank_count; a++) {
        const mapper_node *node = &platform.nodes[nodes[a]];
        struct monitor_rank *rank = &cluster->ranks[a];
        rank->emptied = mapper_working_cores(node) == 0;
        rank->workers = rank->group_cores = rank->emptied ? 1 : mapper_working_cores(node);
        rank->speed = node->speed;
        rank->nic = node->nic;
        rank->byte_cost = monitor_byte_cost(node);
        for (int b = 0; b < a; b++) {
            double bandwidth = mapper_bandwidth(&platform, nodes[a], nodes[b]);
            monitor_link(cluster, a, b)->bandwidth =
                platform.bandwidth ? bandwidth : MONITOR_UNKNOWN_BANDWIDTH;
        }
    }
    mapper_platform_free(&platform);
    return status;
}

void monitor_set_share(struct monitor_analysis *analysis, int number, double share)
{
    struct monitor_rank *rank = &analysis->cluster.ranks[number];
    double factor = share / analysis->shares[number];
    analysis->shares[number] = share;
    rank->speed *= factor;
    rank->overhead /= factor;
    rank->byte_cost /= factor;
}

/* What the balancer knew beyond the platform. */
static int read_cluster(struct monitor_analysis *analysis, const mapper_source *source,
                        weir_error *error)
{
    mapper_reader reader = reader_start(source, analysis->summary, NULL, error);
    const json_t *list =
        reader_list(&reader, analysis->summary, "cluster", analysis->cluster.rank_count);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *value = json_array_get(list, i);
        struct monitor_rank *rank = &analysis->cluster.ranks[i];
        reader.place = (struct mapper_place){.kind = "\"cluster\" entry", .number = i};
        rank->workers = reader_rate(&reader, value, "workers", NAN);
        rank->group_cores = reader_rate(&reader, value, "crowd_cores", rank->workers);
        rank->core_group = (int)fmin(reader_weight(&reader, value, "crowd", (double)i), (double)i);
        rank->has_spare_core = json_is_true(json_object_get(value, "spare_core"));
        double last_share = analysis->shares[i] = reader_rate(&reader, value, "share", 1);
        double share = reader_rate(&reader, value, "late_share", last_share);
        double overhead = reader_weight(&reader, value, "upkeep", 0);
        if (rank->workers == 0 || rank->group_cores == 0 || last_share == 0 || share == 0)
            reader_fail(&reader, "its workers, cores and shares must be above 0");
        if (reader.status)
            break;
        rank->overhead = overhead / last_share;
        monitor_set_share(analysis, (int)i, share);
    }
    return reader_finish(&reader);
}

static void set_all_links(struct monitor_cluster *cluster, double bandwidth)
{
    for (int i = 0; i < monitor_link_count(cluster->rank_count); i++)
        cluster->links[i].bandwidth = bandwidth;
}

/* The least cluster of equal nodes that could give the throughput that the summary predicts. If its
 * nodes and tasks could do much more than that, the busiest link must have been the limit. */
static int guess(struct monitor_analysis *analysis, weir_error *error)
{
    static const double NOISE = 0.1, MUCH_MORE = 1.25;
    struct monitor_cluster *cluster = &analysis->cluster;
    double predicted =
        json_number_value(json_object_get(analysis->summary, "predicted_throughput"));
    double throughput = predicted > 0 ? predicted : analysis->measured, cores = 1;
    struct monitor_model model;
    mapper_evaluation loads;
    analysis->cluster_guessed = true;
    set_all_links(cluster, MONITOR_UNKNOWN_BANDWIDTH);
    if (monitor_model_create(&model, cluster, &analysis->graph, error))
        return WEIR_FAILED;
    int status =
        mapper_evaluate(&model.graph, &model.platform, false, analysis->placement, &loads, error);
    monitor_model_free(&model);
    if (status)
        return status;

    double node_seconds = 0, task_seconds = 0;
    for (int i = 0; i < cluster->rank_count; i++)
        node_seconds = fmax(node_seconds, loads.nodes[i].task_seconds);
    for (int i = 0; i < analysis->graph.task_count; i++)
        task_seconds = fmax(task_seconds, analysis->graph.tasks[i].seconds);
    cores = fmin(fmax(cores, ceil(throughput * node_seconds - NOISE)), MAPPER_MOST_WEIGHT);
    for (int i = 0; i < cluster->rank_count; i++)
        cluster->ranks[i].workers = cluster->ranks[i].group_cores = cores;
    if (loads.link_count && predicted > 0 &&
        MUCH_MORE * predicted * fmax(node_seconds / cores, task_seconds) < 1)
        set_all_links(cluster, fmin(predicted * loads.links[0].bytes, MAPPER_MOST_WEIGHT));
    mapper_evaluation_free(&loads);
    return WEIR_OK;
}

int monitor_analysis_platform(struct monitor_analysis *analysis,
                              const struct monitor_documents *documents, weir_error *error)
{
    if (!MAPPER_ARRAY(analysis->graph.pool, analysis->shares, analysis->cluster.rank_count))
        return base_no_memory(error);
    for (int i = 0; i < analysis->cluster.rank_count; i++)
        analysis->shares[i] = 1;
    if (documents->platform.value)
        return read_platform(analysis, &documents->platform, error);
    const struct monitor_document own = {documents->summary.source,
                                         json_object_get(analysis->summary, "platform")};
    if (!own.value)
        return guess(analysis, error);
    return read_platform(analysis, &own, error) ? WEIR_FAILED
                                                : read_cluster(analysis, &own.source, error);
}
