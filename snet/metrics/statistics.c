#include "snet/metrics/statistics.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/task/order.h"

#include <math.h>
#include <stdlib.h>

static bool describe(void *context, struct monitor_task *task)
{
    const struct snet_core *core = context;
    const struct snet_vertex *vertex = snet_vertex_of(core->graph, task->id);
    task->family = vertex->id;
    task->is_source = vertex->is_source;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent) {
        task->in_farm = scope->term->kind == SNET_REPLICATE; /* the outermost decides */
        task->in_star |= scope->term->kind == SNET_STAR;
    }
    task->is_sink = vertex->kind == SNET_VERTEX_BOX && !vertex->term->outputs.count;
    task->window = SNET_MAX_WINDOW;
    task->pin = snet_task_pin(core->graph, task->id);
    task->name = snet_task_name(core->graph, task->id);
    return task->name;
}

int snet_statistics_open(struct snet_statistics *statistics, const struct snet_core *core,
                         weir_error *error)
{
    statistics->core = core;
    pthread_mutex_init(&statistics->mutex, NULL);
    statistics->counters = (struct monitor_counters){.describe = describe, .context = (void *)core};
    if (!(statistics->control = calloc(core->ranks, sizeof *statistics->control)) ||
        !(statistics->latencies = calloc(core->ranks, sizeof *statistics->latencies)))
        return base_no_memory(error);
    return monitor_cluster_create(&statistics->cluster, core->ranks, error);
}

void snet_statistics_free(struct snet_statistics *statistics)
{
    if (!statistics->core)
        return;
    monitor_counters_free(&statistics->counters);
    monitor_cluster_free(&statistics->cluster);
    free(statistics->control);
    free(statistics->latencies);
    pthread_mutex_destroy(&statistics->mutex);
}

int snet_statistics_list_single_tasks(struct snet_statistics *statistics, weir_error *error)
{
    const struct snet_graph *graph = statistics->core->graph;
    for (uint32_t i = 0; i < graph->vertex_count; i++)
        if (!graph->vertices[i]->scope &&
            monitor_enter_task(&statistics->counters, graph->vertices[i]->first_task) < 0)
            return base_no_memory(error);
    return WEIR_OK;
}

int snet_statistics_add(struct snet_statistics *statistics, const struct snet_samples *samples,
                        weir_error *error)
{
    struct monitor_counters *counters = &statistics->counters;
    double seconds = samples->time - counters->seconds[MONITOR_WHOLE];
    monitor_counters_begin_round(counters, seconds);
    monitor_cluster_begin_round(&statistics->cluster, seconds, MONITOR_SHORTEST_MEMORY);
    statistics->rounds++;
    statistics->sample_bytes += base_words_count(&samples->words) * sizeof(uint64_t);
    statistics->sampling_seconds = 0;

    struct base_reader words = {base_words_front(&samples->words),
                                base_words_count(&samples->words), samples->words.failed};
    struct monitor_sample sample;
    while (words.left && snet_get_sample(statistics->core, &words, &sample)) {
        const struct monitor_rank_sample *rank = sample.rank;
        const struct monitor_cluster *cluster = &statistics->cluster;
        for (int peer = 0; peer < cluster->rank_count; peer++)
            statistics->latencies[peer] =
                peer == (int)rank->rank ? 0 : monitor_link(cluster, peer, (int)rank->rank)->latency;
        words.failed = !monitor_counters_add(counters, &sample, cluster->ranks[rank->rank].speed,
                                             statistics->latencies);
        monitor_cluster_add(&statistics->cluster, &sample);
        statistics->control[rank->rank] =
            (struct snet_control_traffic){rank->control_bytes, rank->control_messages};
        statistics->sampling_seconds =
            fmax(statistics->sampling_seconds, (double)rank->effort / BASE_SECOND);
    }
    monitor_timeline_add(&statistics->timeline,
                         (struct monitor_point){samples->time, counters->inputs[MONITOR_WHOLE],
                                                counters->outputs, counters->work[MONITOR_WHOLE],
                                                counters->looped});
    return words.failed ? base_no_memory(error) : WEIR_OK;
}

int *snet_statistics_homes(const struct snet_statistics *statistics)
{
    const struct monitor_counters *counters = &statistics->counters;
    int *homes = calloc(counters->task_count + 1, sizeof *homes);
    for (int i = 0; homes && i < counters->task_count; i++)
        homes[i] = snet_home(statistics->core, counters->tasks[i].id);
    return homes;
}
