#include "monitor/report/diagnosis.h"

#include "mapper/files/reader.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Shares of the model's throughput, and of a task's time. */
static const double AT_THE_MODEL = 0.85, SHORT_OF_MODEL = 0.7, FAR_SHORT = 0.4, OCCUPIED = 0.75;
static const double SHORT_RUN = 0.25; /* seconds */

base_numeral monitor_round_figure(double value)
{
    double rounded = base_strtod(base_format_number(value, 3).text, NULL);
    base_numeral figure = base_format_number(rounded, 3);
    if (rounded >= 1e6 && rounded < 1e12)
        snprintf(figure.text, sizeof figure.text, "%.8s %s",
                 base_format_number(rounded / (rounded < 1e9 ? 1e6 : 1e9), 3).text,
                 rounded < 1e9 ? "million" : "billion");
    else if (rounded >= 1e3 && rounded < 1e6)
        snprintf(figure.text, sizeof figure.text, "%d,%03d", (int)rounded / 1000,
                 (int)rounded % 1000);
    return figure;
}

static int percent(double share)
{
    return (int)lround(100 * fmin(share, 1e6));
}

double monitor_least_share(const struct monitor_analysis *analysis)
{
    double least = 1;
    for (int i = 0; i < analysis->cluster.rank_count; i++)
        least = fmin(least, analysis->shares[i]);
    return least;
}

static int heaviest_task(const struct monitor_analysis *analysis)
{
    int heaviest = analysis->graph.task_count ? 0 : -1;
    for (int i = 1; i < analysis->graph.task_count; i++)
        if (monitor_task_seconds(analysis, i) > monitor_task_seconds(analysis, heaviest))
            heaviest = i;
    return heaviest;
}

/* The task that is hardly ever free because it waits for I/O, or -1. */
static int find_waiter(const struct monitor_analysis *analysis)
{
    int waiter = -1;
    double most = OCCUPIED;
    for (int i = 0; i < analysis->graph.task_count; i++) {
        double working = analysis->measured * monitor_task_seconds(analysis, i);
        double waiting = monitor_waiting(analysis, i);
        if (waiting > working && waiting + working > most) {
            waiter = i;
            most = waiting + working;
        }
    }
    return waiter;
}

static int first_source(const struct monitor_analysis *analysis)
{
    for (int i = 0; i < analysis->graph.task_count; i++)
        if (analysis->facts[i].kind == MONITOR_SOURCE)
            return i;
    return -1;
}

static struct monitor_diagnosis blame_task(const struct monitor_analysis *analysis, int task,
                                           bool waits)
{
    enum monitor_kind kind = analysis->facts[task].kind;
    /* A farm has more copies than there are workers, so a copy is short only of cores. */
    enum monitor_limit limit = kind == MONITOR_SOURCE              ? MONITOR_SOURCE_LIMIT
                               : kind == MONITOR_REPLICA && !waits ? MONITOR_NODE_LIMIT
                                                                   : MONITOR_TASK_LIMIT;
    return (struct monitor_diagnosis){limit, task, waits};
}

struct monitor_diagnosis monitor_diagnose(const struct monitor_analysis *analysis)
{
    const mapper_bottleneck *bottleneck = &analysis->forecast.bottleneck;
    struct monitor_diagnosis diagnosis = {.task = heaviest_task(analysis)};
    if (analysis->measured == 0 || bottleneck->kind == MAPPER_NO_BOTTLENECK ||
        analysis->forecast.throughput == 0)
        return diagnosis;

    if (monitor_mpirun_limits(&analysis->output, analysis->seconds))
        return (struct monitor_diagnosis){MONITOR_OUTPUT_LIMIT, diagnosis.task, true};

    /* The balancer has seen whether the sources were held back. An older summary does not say. */
    const char *seen = json_string_value(json_object_get(analysis->summary, "bottleneck"));
    double reached = analysis->measured / analysis->forecast.throughput;
    bool starved =
        seen ? strcmp(seen, "source") == 0 && reached < AT_THE_MODEL : reached < SHORT_OF_MODEL;
    int waiter = find_waiter(analysis);
    if (waiter >= 0 && (starved || reached < SHORT_OF_MODEL))
        return blame_task(analysis, waiter, true);
    if (bottleneck->kind == MAPPER_TASK_BOTTLENECK &&
        (analysis->facts[bottleneck->which].kind == MONITOR_SOURCE || !starved) &&
        reached >= FAR_SHORT)
        return blame_task(analysis, bottleneck->which, false);
    if (starved && first_source(analysis) >= 0)
        return blame_task(analysis, first_source(analysis), true);
    diagnosis.limit = reached < FAR_SHORT                          ? MONITOR_WAITING_LIMIT
                      : bottleneck->kind == MAPPER_NODE_BOTTLENECK ? MONITOR_NODE_LIMIT
                                                                   : MONITOR_LINK_LIMIT;
    return diagnosis;
}

static int limiting_node(const struct monitor_analysis *analysis)
{
    const mapper_bottleneck *bottleneck = &analysis->forecast.bottleneck;
    return bottleneck->kind == MAPPER_TASK_BOTTLENECK ? analysis->placement[bottleneck->which]
                                                      : bottleneck->which;
}

static json_t *explain_task(const struct monitor_analysis *analysis,
                            const struct monitor_diagnosis *diagnosis)
{
    int task = diagnosis->task;
    const char *name = analysis->graph.tasks[task].name;
    const char *what = diagnosis->limit == MONITOR_SOURCE_LIMIT ? "source" : "task";
    if (!diagnosis->waits)
        return json_sprintf(
            "the %s “%s”, which takes %s for each %s and can use only one core", what, name,
            base_format_time(monitor_task_cpu(analysis, task) / analysis->units).text,
            analysis->unit);
    if (monitor_waiting(analysis, task) < OCCUPIED / 2)
        return json_sprintf("the source “%s”, which supplies less than the net can take", name);
    return json_sprintf("the %s “%s”, which waits for I/O or a timer %d%% of the time", what, name,
                        percent(fmin(monitor_waiting(analysis, task), 1)));
}

static json_t *explain_node(const struct monitor_analysis *analysis)
{
    int node = limiting_node(analysis), sharing = 0;
    const struct monitor_rank *rank = &analysis->cluster.ranks[node];
    for (int i = 0; i < analysis->cluster.rank_count; i++)
        sharing += analysis->cluster.ranks[i].core_group == rank->core_group;
    const char *shared = analysis->shares[node] < 0.5 ? ", mostly with other programs" : "";
    if (sharing > 1)
        return json_sprintf("the node n%d, whose %d ranks share %s busy core%s", node, sharing,
                            base_format_number(rank->group_cores, 3).text,
                            rank->group_cores == 1 ? "" : "s");
    double cores = analysis->model.platform.nodes[node].cores;
    if (cores == 1)
        return json_sprintf("the node n%d, whose one core is busy%s", node, shared);
    return json_sprintf("the node n%d, whose %s cores are busy%s", node,
                        base_format_number(cores, 3).text, shared);
}

static json_t *explain_link(const struct monitor_analysis *analysis)
{
    const mapper_bottleneck *link = &analysis->forecast.bottleneck;
    if (link->kind == MAPPER_NIC_BOTTLENECK)
        return json_sprintf(
            "the link of node n%d, which sends and receives %s for each %s", link->which,
            base_format_size(analysis->loads.nodes[link->which].nic_bytes / analysis->units).text,
            analysis->unit);
    double bandwidth = monitor_link(&analysis->cluster, link->which, link->other)->bandwidth;
    return json_sprintf(
        "the link between n%d and n%d, which carries %s for each %s at %s/s", link->which,
        link->other,
        base_format_size(bandwidth / analysis->forecast.throughput / analysis->units).text,
        analysis->unit, base_format_size(bandwidth).text);
}

static json_t *explain(const struct monitor_analysis *analysis,
                       const struct monitor_diagnosis *diagnosis)
{
    switch (diagnosis->limit) {
    case MONITOR_NODE_LIMIT:
        return explain_node(analysis);
    case MONITOR_LINK_LIMIT:
        return explain_link(analysis);
    case MONITOR_OUTPUT_LIMIT:
        return json_sprintf(
            "standard output, which mpirun carried at %s/s; -o FILE bypasses mpirun",
            base_format_size(analysis->output.bytes / analysis->seconds).text);
    case MONITOR_WAITING_LIMIT:
        return json_sprintf("waiting: no task, node or link is more than %d%% busy",
                            percent(analysis->measured / analysis->forecast.throughput));
    default:
        return explain_task(analysis, diagnosis);
    }
}

static json_t *sentence(const struct monitor_analysis *analysis,
                        const struct monitor_diagnosis *diagnosis)
{
    if (analysis->inputs == 0)
        return json_string("The run had no input.");
    base_numeral rate = monitor_round_figure(analysis->measured * analysis->units);
    const char *verb = analysis->whole_run ? "averaged" : "ended at";
    const char *plural = strcmp(rate.text, "1") == 0 ? "" : "s";
    if (diagnosis->limit == MONITOR_UNKNOWN_LIMIT)
        return json_sprintf("The run %s %s %s%s a second.", verb, rate.text, analysis->unit,
                            plural);
    json_t *cause = explain(analysis, diagnosis);
    json_t *whole = cause
                        ? json_sprintf("The run %s %s %s%s a second, limited by %s.", verb,
                                       rate.text, analysis->unit, plural, json_string_value(cause))
                        : NULL;
    json_decref(cause);
    return whole;
}

json_t *monitor_limit_to_json(const struct monitor_analysis *analysis,
                              const struct monitor_diagnosis *diagnosis)
{
    static const char *const kinds[] = {"unknown", "task",    "node",  "link",
                                        "source",  "waiting", "output"};
    const mapper_bottleneck *bottleneck = &analysis->forecast.bottleneck;
    enum monitor_limit limit = diagnosis->limit;
    json_t *value =
        json_pack("{ss so}", "kind", kinds[limit], "sentence", sentence(analysis, diagnosis));
    if (limit == MONITOR_TASK_LIMIT || limit == MONITOR_SOURCE_LIMIT)
        mapper_json_set(&value, "task", json_string(analysis->graph.tasks[diagnosis->task].name));
    if (limit == MONITOR_NODE_LIMIT || limit == MONITOR_LINK_LIMIT)
        mapper_json_set(&value, "nodes",
                        bottleneck->kind == MAPPER_LINK_BOTTLENECK
                            ? json_pack("[ii]", bottleneck->which, bottleneck->other)
                            : json_pack("[i]", limiting_node(analysis)));
    return value;
}

json_t *monitor_caveats(const struct monitor_analysis *analysis,
                        const struct monitor_diagnosis *diagnosis)
{
    json_t *notes = json_array();
    enum monitor_limit limit = diagnosis->limit;
    if (!analysis->weighed)
        mapper_json_append(&notes, json_string("What limited it cannot be told without the "
                                               "profile, which --profile writes."));
    else if (analysis->forecast.throughput == 0)
        mapper_json_append(&notes, json_sprintf("The platform gives %s no capacity, so it cannot "
                                                "be the one that this run had.",
                                                analysis->forecast.bottleneck.words));
    if (limit == MONITOR_UNKNOWN_LIMIT)
        return notes;
    if (analysis->cluster_guessed)
        mapper_json_append(&notes, json_string("No platform was given, so the nodes' cores and "
                                               "the links are inferred from the summary."));
    if (monitor_least_share(analysis) < MONITOR_DISTURBED)
        mapper_json_append(&notes, json_sprintf("Other programs took up to %d%% of a node's cores, "
                                                "which slowed the run and makes every "
                                                "figure less sure.",
                                                percent(1 - monitor_least_share(analysis))));
    if (analysis->seconds < SHORT_RUN)
        mapper_json_append(&notes, json_sprintf("The run took only %s, much of it starting and "
                                                "ending. A longer one gives surer figures.",
                                                base_format_time(analysis->seconds).text));
    double reached = analysis->measured / analysis->forecast.throughput;
    if (reached < SHORT_OF_MODEL && !diagnosis->waits)
        mapper_json_append(
            &notes,
            json_sprintf(
                "It reached %d%% of the model's %s a second. The model leaves out "
                "tasks that wait for one another: round a loop, between phases, "
                "or for too few records. --trace shows who waited.",
                percent(reached),
                monitor_round_figure(analysis->forecast.throughput * analysis->units).text));
    return notes;
}
