#include "snet/control/summary.h"

#include "mapper/files/reader.h"
#include "monitor/weights.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOVES_IN_STATUS = 100, CHECKPOINTS_IN_STATUS = 10 };

json_t *snet_profile(const struct snet_statistics *statistics)
{
    const struct monitor_counters *counters = &statistics->counters;
    mapper_graph graph;
    if (monitor_profile(counters, &graph, NULL))
        return NULL;
    json_t *value = mapper_graph_to_json(&graph, NULL);
    mapper_graph_free(&graph);
    return value;
}

static void set_number(json_t **object, const char *key, double value)
{
    mapper_json_set(object, key, mapper_json_number(value));
}

static double ratio(double amount, double seconds)
{
    return seconds > 0 ? amount / seconds : 0;
}

/* A net that has worked long after its last input can be judged per input only as a whole. */
static enum monitor_span span_to_judge_by(const struct snet_statistics *statistics,
                                          const struct snet_advisor *advisor, bool ended)
{
    if (advisor->input_seconds < 0.8 * statistics->counters.seconds[MONITOR_WHOLE])
        return MONITOR_WHOLE;
    return ended ? MONITOR_LATE : MONITOR_RECENT;
}

static void add_forecast(json_t **summary, const struct snet_statistics *statistics,
                         const struct snet_advisor *advisor, const int *homes, bool ended)
{
    struct monitor_weights weights;
    struct monitor_model model = {0};
    struct monitor_forecast forecast;
    bool failed = monitor_weigh(&statistics->counters, span_to_judge_by(statistics, advisor, ended),
                                &weights, NULL) ||
                  monitor_model_create(&model, &statistics->cluster, &weights.graph, NULL) ||
                  monitor_model_add_costs(&model, &statistics->counters, NULL);
    model.delays = &weights.delays;
    if (failed || monitor_predict(&model, homes, &forecast, NULL)) {
        mapper_json_set(summary, "predicted_throughput", NULL);
    } else {
        bool known = weights.per_input && isfinite(forecast.throughput);
        bool limited = ended ? advisor->mostly_limited > 0.5 : advisor->source_limited;
        set_number(summary, "predicted_throughput", known ? forecast.throughput : 0);
        mapper_json_set(summary, "bottleneck",
                        json_string(limited ? "source" : forecast.bottleneck.words));
    }
    monitor_model_free(&model);
    mapper_graph_free(&weights.graph);
}

static int by_id(const void *left, const void *right)
{
    uint32_t a = (*(const struct monitor_task *const *)left)->id;
    uint32_t b = (*(const struct monitor_task *const *)right)->id;
    return (a > b) - (a < b);
}

/* In net order. */
static json_t *placement_to_json(const struct monitor_counters *counters, const int *homes)
{
    const struct monitor_task **tasks = calloc(counters->task_count + 1, sizeof *tasks);
    if (!tasks)
        return NULL;
    for (int i = 0; i < counters->task_count; i++)
        tasks[i] = &counters->tasks[i];
    qsort(tasks, counters->task_count, sizeof *tasks, by_id);
    json_t *placement = json_object();
    for (int i = 0; i < counters->task_count && placement; i++)
        mapper_json_set(&placement, tasks[i]->name,
                        mapper_json_node(NULL, homes[tasks[i] - counters->tasks]));
    free(tasks);
    return placement;
}

static json_t *timeline_to_json(const struct monitor_timeline *timeline)
{
    json_t *seconds = json_array(), *inputs = json_array(), *outputs = json_array();
    json_t *work = json_array(), *looped = json_array();
    for (int i = 0; i < timeline->count; i++) {
        mapper_json_append(&seconds, json_real(timeline->points[i].seconds));
        mapper_json_append(&inputs, mapper_json_number(timeline->points[i].inputs));
        mapper_json_append(&outputs, mapper_json_number(timeline->points[i].outputs));
        mapper_json_append(&work, json_real(timeline->points[i].work));
        mapper_json_append(&looped, mapper_json_number(timeline->points[i].looped));
    }
    return json_pack("{so so so so so}", "seconds", seconds, "inputs", inputs, "outputs", outputs,
                     "work", work, "looped", looped);
}

static json_t *platform_to_json(const struct monitor_cluster *cluster)
{
    mapper_platform platform;
    if (monitor_platform(cluster, &platform, NULL))
        return NULL;
    json_t *value = mapper_platform_to_json(&platform);
    mapper_platform_free(&platform);
    return value;
}

static json_t *control_to_json(const struct snet_statistics *statistics,
                               const struct snet_balancer *balancer)
{
    const struct snet_advisor *advisor = snet_balancer_advisor(balancer);
    double bytes = 0, messages = 0;
    for (int rank = 0; rank < statistics->cluster.rank_count; rank++) {
        bytes += (double)statistics->control[rank].bytes;
        messages += (double)statistics->control[rank].messages;
    }
    json_t *control = json_object();
    set_number(&control, "rounds", (double)statistics->rounds);
    set_number(&control, "sample_bytes", (double)statistics->sample_bytes);
    set_number(&control, "bytes", bytes);
    set_number(&control, "messages", messages);
    set_number(&control, "planner_seconds", snet_planner_seconds(balancer));
    set_number(&control, "searches", (double)advisor->searches);
    set_number(&control, "search_seconds", advisor->search_seconds);
    return control;
}

static void add_checkpoints(json_t **summary, struct snet_checkpoints *checkpoints, bool ended)
{
    struct snet_checkpoint_log *log = &checkpoints->log;
    json_t *list = json_array();
    pthread_mutex_lock(&log->mutex);
    uint64_t listed = ended ? SNET_CHECKPOINTS_LOGGED : CHECKPOINTS_IN_STATUS;
    for (uint64_t i = log->count > listed ? log->count - listed : 0; i < log->count; i++) {
        const struct snet_checkpoint_figures *figures = &log->figures[i % SNET_CHECKPOINTS_LOGGED];
        mapper_json_append(&list, json_pack("{sf sf sI}", "at", (double)figures->at / BASE_SECOND,
                                            "pause", (double)figures->pause / BASE_SECOND, "bytes",
                                            (json_int_t)figures->bytes));
    }
    set_number(summary, "resumed_inputs", (double)log->resumed.inputs);
    mapper_json_set(summary, "checkpoints", list);
    set_number(summary, "checkpoint_count", (double)log->count);
    if (!ended) {
        mapper_json_set(summary, "checkpoint_pending",
                        json_boolean(log->served != atomic_load(&checkpoints->requests)));
        mapper_json_set(summary, "checkpoint_error",
                        log->failure ? json_string(strerror(log->failure)) : json_null());
    }
    pthread_mutex_unlock(&log->mutex);
}

json_t *snet_summary(const struct snet_control *control, bool ended)
{
    const struct snet_statistics *statistics = control->statistics;
    const struct snet_advisor *advisor = snet_balancer_advisor(control->balancer);
    const struct monitor_counters *counters = &statistics->counters;
    int *homes = snet_statistics_homes(statistics);
    if (!homes)
        return NULL;
    double inputs = counters->inputs[MONITOR_WHOLE], seconds = counters->seconds[MONITOR_WHOLE];
    json_t *summary = json_pack("{ss si ss}", "format", "weir-summary/1", "ranks",
                                control->core->ranks, "mapper", control->core->options.mapper);
    set_number(&summary, "inputs", inputs);
    set_number(&summary, "seconds", seconds);
    set_number(&summary, "throughput", ratio(inputs, seconds));
    set_number(&summary, "final_throughput",
               ended ? monitor_final_throughput(&statistics->timeline)
                     : ratio(counters->inputs[MONITOR_RECENT], counters->seconds[MONITOR_RECENT]));
    add_forecast(&summary, statistics, advisor, homes, ended);
    mapper_json_set(&summary, "placement", placement_to_json(counters, homes));
    uint64_t moves;
    mapper_json_set(&summary, "moves",
                    snet_move_log_to_json(control->moves, counters, control->core->started,
                                          ended ? SIZE_MAX : MOVES_IN_STATUS, &moves));
    set_number(&summary, "move_count", (double)moves);
    add_checkpoints(&summary, control->checkpoints, ended);
    mapper_json_set(&summary, "timeline", timeline_to_json(&statistics->timeline));
    mapper_json_set(&summary, "platform", platform_to_json(&statistics->cluster));
    mapper_json_set(&summary, "control", control_to_json(statistics, control->balancer));
    if (ended)
        snet_add_facts(control, span_to_judge_by(statistics, advisor, ended) == MONITOR_WHOLE,
                       &summary);
    free(homes);
    return summary;
}
