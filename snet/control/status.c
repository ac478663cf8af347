#include "snet/control/status.h"

#include "base/clock.h"
#include "base/error.h"
#include "mapper/files/reader.h"
#include "snet/control/summary.h"

#include <math.h>
#include <stdlib.h>

enum { FIRST_ROUND_PATIENCE = 500 * BASE_MS };

static uint64_t count_rounds(struct snet_statistics *statistics)
{
    pthread_mutex_lock(&statistics->mutex);
    uint64_t rounds = statistics->rounds;
    pthread_mutex_unlock(&statistics->mutex);
    return rounds;
}

/* A run that nobody has watched until now has no figures until its first round of samples. */
static void await_first_round(const struct snet_control *control)
{
    int64_t start = base_now();
    while (!count_rounds(control->statistics) && base_now() - start < FIRST_ROUND_PATIENCE &&
           !snet_await_end(&control->core->outcome, 2 * BASE_MS))
        ;
}

static json_t *tasks_to_json(const struct snet_statistics *statistics)
{
    const struct monitor_counters *counters = &statistics->counters;
    double seconds = fmax(counters->seconds[MONITOR_RECENT], 1e-9);
    int *homes = snet_statistics_homes(statistics);
    json_t *tasks = homes ? json_array() : NULL;
    for (int i = 0; i < counters->task_count && tasks; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        double speed = statistics->cluster.ranks[homes[i]].speed;
        mapper_json_append(&tasks,
                           json_pack("{ss so sI sf sf sI sb}", "name", task->name, "node",
                                     mapper_json_node(NULL, homes[i]), "records",
                                     (json_int_t)task->records[MONITOR_WHOLE], "rate",
                                     task->records[MONITOR_RECENT] / seconds, "load",
                                     task->work[MONITOR_RECENT] / speed / seconds, "state_bytes",
                                     (json_int_t)task->state_bytes, "pinned", task->pin >= 0));
    }
    free(homes);
    return tasks;
}

static json_t *nodes_to_json(const struct monitor_cluster *cluster)
{
    json_t *nodes = json_array();
    for (int i = 0; i < cluster->rank_count && nodes; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        double seconds = fmax(rank->recent.seconds, 1e-9);
        mapper_json_append(
            &nodes, json_pack("{so so sf sf sf sb}", "name", mapper_json_node(NULL, i), "workers",
                              mapper_json_number(rank->workers), "load",
                              rank->recent.busy / seconds / rank->workers, "share", rank->share,
                              "traffic", rank->recent.bytes / seconds, "emptied", rank->emptied));
    }
    return nodes;
}

static json_t *streams_to_json(const struct snet_statistics *statistics)
{
    json_t *streams = json_array();
    const struct monitor_counters *counters = &statistics->counters;
    double seconds = fmax(counters->seconds[MONITOR_RECENT], 1e-9);
    for (int i = 0; i < counters->stream_count && streams; i++) {
        const struct monitor_stream *stream = &counters->streams[i];
        if (stream->kind != MONITOR_RECEIPTS)
            mapper_json_append(
                &streams, json_pack("{ss ss sf sf sf}", "from", counters->tasks[stream->from].name,
                                    "to", counters->tasks[stream->to].name, "rate",
                                    stream->records[MONITOR_RECENT] / seconds, "traffic",
                                    stream->bytes[MONITOR_RECENT] / seconds, "full",
                                    fmin(stream->full[MONITOR_RECENT] / seconds, 1)));
    }
    return streams;
}

static json_t *hosts_to_json(const struct snet_control *control)
{
    json_t *hosts = json_array();
    for (int rank = 0; rank < control->core->ranks && hosts; rank++)
        mapper_json_append(&hosts, json_string(control->core->members[rank].name));
    return hosts;
}

static const char *state_of(const struct snet_control *control, const struct snet_figures *figures)
{
    int status = snet_status_of(control->core);
    if (status != WEIR_OK)
        return status == WEIR_SUSPENDED ? "suspended" : "failed";
    if (atomic_load(&control->core->outcome.over))
        return "done";
    if (snet_is_draining(control->drain))
        return "draining";
    return figures->reading ? "running" : "finishing";
}

static json_t *known_or_null(double value)
{
    return value < 0 ? json_null() : json_real(value);
}

int snet_status(const struct snet_control *control, json_t **status, weir_error *error)
{
    await_first_round(control);
    struct snet_statistics *statistics = control->statistics;
    pthread_mutex_lock(&statistics->mutex);
    *status = snet_summary(control, false);
    mapper_json_set(status, "tasks", tasks_to_json(statistics));
    mapper_json_set(status, "nodes", nodes_to_json(&statistics->cluster));
    json_t *streams = streams_to_json(statistics);
    pthread_mutex_unlock(&statistics->mutex);
    struct snet_figures figures = snet_progress_read(control->progress);
    mapper_json_set(status, "state", json_string(state_of(control, &figures)));
    mapper_json_set(status, "moving", json_boolean(figures.moving));
    mapper_json_set(status, "progress", known_or_null(figures.fraction));
    mapper_json_set(status, "seconds_left", known_or_null(figures.seconds_left));
    mapper_json_set(status, "hosts", hosts_to_json(control));
    mapper_json_set(status, "streams", streams);
    return *status ? WEIR_OK : base_no_memory(error);
}
