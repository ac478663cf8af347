/* Tries the changes that suit a limit on the model, and keeps those that help. */
#include "base/error.h"
#include "mapper/files/reader.h"
#include "monitor/report/diagnosis.h"
#include "monitor/report/scenario.h"

#include <math.h>

/* Ratios of throughputs. */
static const double HELPS = 1.05, WORTH_MOVING = 1.1, HELPS_WELL = 1.5;

/* A failure is kept, and makes the later steps do nothing. */
struct adviser {
    const struct monitor_analysis *analysis;
    int task;
    json_t *advice;
    double remapped; /* the throughput of the best placement, with nothing else changed */
    unsigned remap;  /* MONITOR_REMAP if the run had found that placement, and would find another */
    double best;     /* the largest gain so far, but for remapping */
    int status;
    weir_error *error;
};

static const char *box_name(const struct adviser *adviser)
{
    return adviser->analysis->facts[adviser->task].box;
}

/* Takes `action`, which is the subject of the sentence. */
static void recommend(struct adviser *adviser, const char *id, json_t *action, double throughput,
                      const char *next_limit)
{
    json_t *sentence =
        action ? json_sprintf("%s would give about %s a second.", json_string_value(action),
                              monitor_round_figure(throughput * adviser->analysis->units).text)
               : NULL;
    mapper_json_append(&adviser->advice,
                       json_pack("{ss so so so ss?}", "change", id, "action", action, "sentence",
                                 sentence, "throughput", mapper_json_number(throughput), "then",
                                 next_limit));
    if (!adviser->advice && !adviser->status)
        adviser->status = base_no_memory(adviser->error);
}

static struct monitor_forecast predict(struct adviser *adviser, unsigned changes)
{
    struct monitor_forecast forecast = {0};
    if (!adviser->status)
        adviser->status = monitor_predict_change(adviser->analysis, changes, adviser->task,
                                                 &forecast, adviser->error);
    return forecast;
}

/* Takes `action`. A change that includes a remapping must do better than that would alone. */
static void consider(struct adviser *adviser, const char *id, unsigned changes, json_t *action)
{
    struct monitor_forecast forecast = predict(adviser, changes);
    double gain =
        forecast.throughput /
        (changes & MONITOR_REMAP ? adviser->remapped : adviser->analysis->forecast.throughput);
    if (adviser->status || gain < HELPS || !isfinite(gain) ||
        forecast.throughput < HELPS * adviser->analysis->measured) {
        json_decref(action);
        return;
    }
    adviser->best = fmax(adviser->best, gain);
    recommend(adviser, id, action, forecast.throughput, forecast.bottleneck.words);
}

static void consider_remapping(struct adviser *adviser)
{
    double present = adviser->analysis->forecast.throughput;
    struct monitor_forecast forecast = predict(adviser, MONITOR_REMAP);
    adviser->remapped = fmax(forecast.throughput, present);
    adviser->remap = forecast.throughput < WORTH_MOVING * present ? MONITOR_REMAP : 0;
    if (!adviser->remap && forecast.throughput > HELPS * adviser->analysis->measured)
        recommend(adviser, "remap",
                  json_string("A better placement, from --placement with this run's profile,"),
                  forecast.throughput, forecast.bottleneck.words);
}

/* `more` ends the action and `changes` go with it. */
static void consider_relief(struct adviser *adviser, unsigned changes, const char *more)
{
    const char *name = box_name(adviser), *id = "split";
    unsigned change = MONITOR_SPLIT;
    json_t *action;
    switch (adviser->analysis->facts[adviser->task].kind) {
    case MONITOR_BOX:
    case MONITOR_STATELESS:
        id = "replicate";
        change = MONITOR_REPLICATE;
        action = json_sprintf(adviser->analysis->facts[adviser->task].kind == MONITOR_BOX
                                  ? "Replicating “%s”, if it keeps no state%s,"
                                  : "Replicating “%s” with weir_replicate or --replicate%s",
                              name, more);
        break;
    case MONITOR_STATEFUL:
        action = json_sprintf("“%s” keeps state, so it cannot be replicated, but splitting it into "
                              "two equal stages%s",
                              name, more);
        break;
    case MONITOR_SOURCE:
        action = json_sprintf("Moving half the work of “%s” into a box after it%s", name, more);
        break;
    case MONITOR_SINK:
        action = json_sprintf("Moving half the work of “%s” into a box before it%s", name, more);
        break;
    default:
        return;
    }
    consider(adviser, changes ? "relieve+cores" : id, change | changes | MONITOR_REMAP, action);
}

static void consider_halving(struct adviser *adviser)
{
    enum monitor_kind kind = adviser->analysis->facts[adviser->task].kind;
    consider(adviser, "halve", MONITOR_HALVE | adviser->remap,
             json_sprintf(kind == MONITOR_CELL || kind == MONITOR_ORDER
                              ? "Sending half as many records through “%s”, each twice as large,"
                              : "Making “%s” twice as fast",
                          box_name(adviser)));
}

/* For when several things are at their limits together. */
static void consider_more_at_once(struct adviser *adviser)
{
    int heavy = 0;
    for (int i = 0; i < adviser->analysis->graph.task_count; i++)
        heavy += monitor_nearly_as_heavy(adviser->analysis, adviser->task, i) &&
                 adviser->analysis->facts[i].kind != MONITOR_REPLICA;
    if (heavy <= 1) {
        consider_relief(adviser, MONITOR_DOUBLE_CORES, " and doubling the cores");
        return;
    }
    consider(adviser, "relieve-all", MONITOR_RELIEVE_ALL | MONITOR_REMAP,
             json_sprintf("Replicating or splitting each of the %d heaviest tasks", heavy));
    if (adviser->best < HELPS_WELL)
        consider(adviser, "relieve-all+cores",
                 MONITOR_RELIEVE_ALL | MONITOR_DOUBLE_CORES | MONITOR_REMAP,
                 json_sprintf("Replicating or splitting each of the %d heaviest tasks, on twice "
                              "the cores,",
                              heavy));
}

static void consider_hardware(struct adviser *adviser)
{
    int ranks = adviser->analysis->cluster.rank_count;
    consider(
        adviser, "cores", MONITOR_DOUBLE_CORES | MONITOR_REMAP,
        json_sprintf("Twice the workers%s, each with a core,", ranks > 1 ? " on every node" : ""));
    if (2 * ranks <= MAPPER_MOST_NODES)
        consider(adviser, "nodes", MONITOR_DOUBLE_NODES | MONITOR_REMAP,
                 ranks == 1 ? json_string("A second node like this one, joined at 10 Gbit/s,")
                            : json_sprintf("%d more nodes like these", ranks));
}

static void consider_links(struct adviser *adviser)
{
    const mapper_bottleneck *link = &adviser->analysis->forecast.bottleneck;
    consider(adviser, "link", MONITOR_DOUBLE_LINK | adviser->remap,
             link->kind == MAPPER_NIC_BOTTLENECK
                 ? json_sprintf("A link twice as fast for n%d, or half the bytes,", link->which)
                 : json_sprintf("A link twice as fast between n%d and n%d, or half the bytes,",
                                link->which, link->other));
    if (adviser->best < HELPS_WELL && adviser->analysis->cluster.rank_count > 2)
        consider(adviser, "links", MONITOR_DOUBLE_LINKS | adviser->remap,
                 json_string("Making every link twice as fast"));
}

static void consider_other_programs(struct adviser *adviser)
{
    if (monitor_least_share(adviser->analysis) < MONITOR_DISTURBED)
        consider(adviser, "alone", MONITOR_WHOLE_CORES | adviser->remap,
                 json_string("Stopping the other programs that share the cores"));
}

/* The model knows nothing of I/O, but it does say how much the rest of the net could take. */
static void advise_on_waiting(struct adviser *adviser, bool is_source)
{
    const struct monitor_analysis *analysis = adviser->analysis;
    const char *next = analysis->forecast.bottleneck.words;
    double most = analysis->forecast.throughput;
    if (is_source) {
        recommend(adviser, "source", json_string("A source that keeps up with the net"), most,
                  next);
        return;
    }
    double waiting = fmin(monitor_waiting(analysis, adviser->task), 1);
    double halved = analysis->measured / (1 - waiting / 2);
    recommend(adviser, "wait", json_sprintf("Halving the time that “%s” waits", box_name(adviser)),
              fmin(halved, most), halved < most ? NULL : next);
}

static int heaviest_box(const struct monitor_analysis *analysis)
{
    int heaviest = 0;
    for (int i = 1; i < analysis->graph.task_count; i++)
        if (analysis->facts[i].box_seconds > analysis->facts[heaviest].box_seconds)
            heaviest = i;
    return heaviest;
}

static void advise(struct adviser *adviser, enum monitor_limit limit)
{
    consider_remapping(adviser);
    if (limit == MONITOR_LINK_LIMIT) {
        consider_links(adviser);
    } else if (limit == MONITOR_NODE_LIMIT) {
        consider_hardware(adviser);
    } else {
        consider_relief(adviser, 0, "");
    }
    if (limit != MONITOR_LINK_LIMIT && adviser->best < HELPS_WELL)
        consider_more_at_once(adviser);
    if (limit == MONITOR_NODE_LIMIT)
        adviser->task = heaviest_box(adviser->analysis);
    if (limit != MONITOR_LINK_LIMIT)
        consider_halving(adviser);
    consider_other_programs(adviser);
}

int monitor_advise(const struct monitor_analysis *analysis,
                   const struct monitor_diagnosis *diagnosis, json_t **advice, weir_error *error)
{
    struct adviser adviser = {analysis, diagnosis->task, .advice = json_array(), .error = error};
    enum monitor_limit limit = diagnosis->limit;
    if (!adviser.advice) {
        adviser.status = base_no_memory(error);
    } else if (limit != MONITOR_UNKNOWN_LIMIT && limit != MONITOR_WAITING_LIMIT &&
               limit != MONITOR_OUTPUT_LIMIT) {
        if (diagnosis->waits)
            advise_on_waiting(&adviser, limit == MONITOR_SOURCE_LIMIT);
        else
            advise(&adviser, limit);
    }
    if (adviser.status)
        json_decref(adviser.advice);
    *advice = adviser.status ? NULL : adviser.advice;
    return adviser.status;
}
