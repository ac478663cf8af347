/* Tries the changes that suit a limit on the model, and keeps those that help. */
#include "base/error.h"
#include "mapper/files/reader.h"
#include "monitor/report/diagnosis.h"
#include "monitor/report/scenario.h"

#include <math.h>

/* Ratios of throughputs. */
static const double HELPS = 1.05, WORTH_MOVING = 1.1, HELPS_WELL = 1.5;

/* A failure is kept, and makes the later steps do nothing. */
struct counsel {
    const struct monitor_study *study;
    int task;
    json_t *advice;
    double remapped; /* the throughput of the best placement, with nothing else changed */
    unsigned remap;  /* MONITOR_REMAP if the run had found that placement, and would find another */
    double best;     /* the largest gain so far, but for remapping */
    int status;
    weir_error *error;
};

static const char *box_name(const struct counsel *counsel)
{
    return counsel->study->facts[counsel->task].box;
}

/* Takes `action`, which is the subject of the sentence. */
static void recommend(struct counsel *counsel, const char *id, json_t *action, double throughput,
                      const char *next_limit)
{
    json_t *sentence =
        action ? json_sprintf("%s would give about %s a second.", json_string_value(action),
                              monitor_round_figure(throughput).text)
               : NULL;
    mapper_json_append(&counsel->advice,
                       json_pack("{ss so so so ss?}", "change", id, "action", action, "sentence",
                                 sentence, "throughput", mapper_json_number(throughput), "then",
                                 next_limit));
    if (!counsel->advice && !counsel->status)
        counsel->status = base_no_memory(counsel->error);
}

static struct monitor_forecast foretell(struct counsel *counsel, unsigned changes)
{
    struct monitor_forecast forecast = {0};
    if (!counsel->status)
        counsel->status =
            monitor_foretell(counsel->study, changes, counsel->task, &forecast, counsel->error);
    return forecast;
}

/* Takes `action`. A change that includes a remapping must do better than that would alone. */
static void consider(struct counsel *counsel, const char *id, unsigned changes, json_t *action)
{
    struct monitor_forecast forecast = foretell(counsel, changes);
    double gain =
        forecast.throughput /
        (changes & MONITOR_REMAP ? counsel->remapped : counsel->study->forecast.throughput);
    if (counsel->status || gain < HELPS || !isfinite(gain) ||
        forecast.throughput < HELPS * counsel->study->measured) {
        json_decref(action);
        return;
    }
    counsel->best = fmax(counsel->best, gain);
    recommend(counsel, id, action, forecast.throughput, forecast.bottleneck.words);
}

static void consider_remapping(struct counsel *counsel)
{
    double present = counsel->study->forecast.throughput;
    struct monitor_forecast forecast = foretell(counsel, MONITOR_REMAP);
    counsel->remapped = fmax(forecast.throughput, present);
    counsel->remap = forecast.throughput < WORTH_MOVING * present ? MONITOR_REMAP : 0;
    if (!counsel->remap && forecast.throughput > HELPS * counsel->study->measured)
        recommend(counsel, "remap",
                  json_string("A better placement, from --placement with this run's profile,"),
                  forecast.throughput, forecast.bottleneck.words);
}

/* `more` ends the action and `changes` go with it. */
static void consider_relief(struct counsel *counsel, unsigned changes, const char *more)
{
    const char *name = box_name(counsel), *id = "split";
    unsigned change = MONITOR_SPLIT;
    json_t *action;
    switch (counsel->study->facts[counsel->task].kind) {
    case MONITOR_BOX:
    case MONITOR_STATELESS:
        id = "replicate";
        change = MONITOR_REPLICATE;
        action = json_sprintf(counsel->study->facts[counsel->task].kind == MONITOR_BOX
                                  ? "Replicating “%s”, if it keeps no state%s,"
                                  : "Replicating “%s” with weir_replicate%s",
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
    consider(counsel, changes ? "relieve+cores" : id, change | changes | MONITOR_REMAP, action);
}

static void consider_halving(struct counsel *counsel)
{
    enum monitor_kind kind = counsel->study->facts[counsel->task].kind;
    consider(counsel, "halve", MONITOR_HALVE | counsel->remap,
             json_sprintf(kind == MONITOR_CELL || kind == MONITOR_ORDER
                              ? "Sending half as many records through “%s”, each twice as large,"
                              : "Making “%s” twice as fast",
                          box_name(counsel)));
}

/* For when several things are at their limits together. */
static void consider_more_at_once(struct counsel *counsel)
{
    int heavy = 0;
    for (int i = 0; i < counsel->study->graph.task_count; i++)
        heavy += monitor_nearly_as_heavy(counsel->study, counsel->task, i) &&
                 counsel->study->facts[i].kind != MONITOR_REPLICA;
    if (heavy <= 1) {
        consider_relief(counsel, MONITOR_DOUBLE_CORES, " and doubling the cores");
        return;
    }
    consider(counsel, "relieve-all", MONITOR_RELIEVE_ALL | MONITOR_REMAP,
             json_sprintf("Replicating or splitting each of the %d heaviest tasks", heavy));
    if (counsel->best < HELPS_WELL)
        consider(counsel, "relieve-all+cores",
                 MONITOR_RELIEVE_ALL | MONITOR_DOUBLE_CORES | MONITOR_REMAP,
                 json_sprintf("Replicating or splitting each of the %d heaviest tasks, on twice "
                              "the cores,",
                              heavy));
}

static void consider_hardware(struct counsel *counsel)
{
    int ranks = counsel->study->cluster.rank_count;
    consider(
        counsel, "cores", MONITOR_DOUBLE_CORES | MONITOR_REMAP,
        json_sprintf("Twice the workers%s, each with a core,", ranks > 1 ? " on every node" : ""));
    if (2 * ranks <= MAPPER_MOST_NODES)
        consider(counsel, "nodes", MONITOR_DOUBLE_NODES | MONITOR_REMAP,
                 ranks == 1 ? json_string("A second node like this one, joined at 10 Gbit/s,")
                            : json_sprintf("%d more nodes like these", ranks));
}

static void consider_links(struct counsel *counsel)
{
    const mapper_bottleneck *link = &counsel->study->forecast.bottleneck;
    consider(counsel, "link", MONITOR_DOUBLE_LINK | counsel->remap,
             link->kind == MAPPER_NIC_BOTTLENECK
                 ? json_sprintf("A link twice as fast for n%d, or half the bytes,", link->which)
                 : json_sprintf("A link twice as fast between n%d and n%d, or half the bytes,",
                                link->which, link->other));
    if (counsel->best < HELPS_WELL && counsel->study->cluster.rank_count > 2)
        consider(counsel, "links", MONITOR_DOUBLE_LINKS | counsel->remap,
                 json_string("Making every link twice as fast"));
}

static void consider_other_programs(struct counsel *counsel)
{
    if (monitor_least_share(counsel->study) < MONITOR_DISTURBED)
        consider(counsel, "alone", MONITOR_WHOLE_CORES | counsel->remap,
                 json_string("Stopping the other programs that share the cores"));
}

/* The model knows nothing of I/O, but it does say how much the rest of the net could take. */
static void advise_on_waiting(struct counsel *counsel, bool is_source)
{
    const struct monitor_study *study = counsel->study;
    const char *next = study->forecast.bottleneck.words;
    double most = study->forecast.throughput;
    if (is_source) {
        recommend(counsel, "source", json_string("A source that keeps up with the net"), most,
                  next);
        return;
    }
    double waiting = fmin(monitor_waiting(study, counsel->task), 1);
    double halved = study->measured / (1 - waiting / 2);
    recommend(counsel, "wait", json_sprintf("Halving the time that “%s” waits", box_name(counsel)),
              fmin(halved, most), halved < most ? NULL : next);
}

static int heaviest_box(const struct monitor_study *study)
{
    int heaviest = 0;
    for (int i = 1; i < study->graph.task_count; i++)
        if (study->facts[i].box_seconds > study->facts[heaviest].box_seconds)
            heaviest = i;
    return heaviest;
}

static void advise(struct counsel *counsel, enum monitor_limit limit)
{
    consider_remapping(counsel);
    if (limit == MONITOR_LINK_LIMIT) {
        consider_links(counsel);
    } else if (limit == MONITOR_NODE_LIMIT) {
        consider_hardware(counsel);
    } else {
        consider_relief(counsel, 0, "");
    }
    if (limit != MONITOR_LINK_LIMIT && counsel->best < HELPS_WELL)
        consider_more_at_once(counsel);
    if (limit == MONITOR_NODE_LIMIT)
        counsel->task = heaviest_box(counsel->study);
    if (limit != MONITOR_LINK_LIMIT)
        consider_halving(counsel);
    consider_other_programs(counsel);
}

int monitor_advise(const struct monitor_study *study, const struct monitor_diagnosis *diagnosis,
                   json_t **advice, weir_error *error)
{
    struct counsel counsel = {study, diagnosis->task, .advice = json_array(), .error = error};
    enum monitor_limit limit = diagnosis->limit;
    if (!counsel.advice) {
        counsel.status = base_no_memory(error);
    } else if (limit != MONITOR_UNKNOWN_LIMIT && limit != MONITOR_WAITING_LIMIT) {
        if (diagnosis->waits)
            advise_on_waiting(&counsel, limit == MONITOR_SOURCE_LIMIT);
        else
            advise(&counsel, limit);
    }
    if (counsel.status)
        json_decref(counsel.advice);
    *advice = counsel.status ? NULL : counsel.advice;
    return counsel.status;
}
