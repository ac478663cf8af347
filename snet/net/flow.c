#include "snet/net/flow.h"

#include "base/error.h"
#include "base/suggest.h"
#include "snet/net/build.h"
#include "snet/net/message.h"
#include "snet/net/trace.h"
#include "snet/net/variants.h"

#include <string.h>

static const struct snet_labels anything = {.any = true};

/* Traces records with the labels of `input`, or none if that is NULL. Tells whether they are all
 * bound to fail. */
static bool follow(struct snet_trace *trace, const weir_net *net, const struct snet_labels *input,
                   struct snet_estimates *out)
{
    struct snet_estimate estimate;
    if (input)
        snet_estimate_start(&estimate, input);
    trace->absorbed = false;
    trace->in_copy = true; /* for a part of the body of one */
    trace->obstacle = NULL;
    size_t before = out->count;
    snet_trace(trace, net, &(struct snet_estimates){.items = &estimate, .count = input ? 1 : 0},
               out);
    return !trace->gave_up && out->count == before && !trace->absorbed && trace->obstacle;
}

static bool doomed(struct snet_trace *trace, const weir_net *net, const struct snet_labels *input)
{
    struct snet_estimates out = {0};
    bool result = follow(trace, net, input, &out);
    snet_estimates_clear(&out);
    return result;
}

static snet_phrase describe_arrival(const struct snet_estimate *estimate)
{
    struct snet_labels labels = {.names = (char **)estimate->has, .count = estimate->count};
    snet_phrase phrase = snet_describe_labels(&labels);
    if (estimate->maker)
        snet_phrase_add(&phrase, " from the %s", snet_describe(estimate->maker).text);
    return phrase;
}

static void explain_choice(const weir_net *net, const struct snet_estimate *estimate,
                           weir_error *cause)
{
    snet_phrase taken = {""};
    for (size_t i = 0; i < net->child_count && i < sizeof taken.text; i++)
        if (net->children[i]->input.count)
            snet_phrase_add(&taken, "%s%s", taken.text[0] ? " | " : "",
                            snet_describe_type(&net->children[i]->input).text);
    base_fail(cause, "the %s gets %s, but its branches take %s", snet_describe(net).text,
              describe_arrival(estimate).text, taken.text[0] ? taken.text : "nothing");
}

static weir_error explain(const struct snet_trace *trace)
{
    const weir_net *net = trace->obstacle;
    const struct snet_estimate *estimate = &trace->stuck;
    snet_phrase subject = snet_describe(net), arrival = describe_arrival(estimate);
    weir_error cause;
    if (net->kind == SNET_CHOICE) {
        explain_choice(net, estimate, &cause);
        return cause;
    }
    if (snet_is_source(net)) {
        base_fail(&cause, "the %s takes no input, but gets %s; to go past it, write (%s | [])",
                  subject.text, arrival.text, net->name);
        return cause;
    }
    if (net->pattern_count > 1) {
        base_fail(&cause, "the %s gets %s, but takes %s", subject.text, arrival.text,
                  snet_describe_inputs(net).text);
        return cause;
    }
    const char *label = snet_estimate_obstacle(estimate, &net->patterns[0].labels);
    const weir_net *consumer = snet_estimate_consumer(estimate, label);
    base_suggestion suggestion = {.typed = label};
    for (size_t i = 0; i < estimate->count && strlen(label) > sizeof "<#x>" - 1; i++)
        base_suggest_offer(&suggestion, estimate->has[i]);
    if (snet_labels_find(&net->patterns[0].labels, label) < 0)
        base_fail(&cause, "the %s does not name the binding tag %s, but gets %s", subject.text,
                  label, arrival.text);
    else if (consumer)
        base_fail(&cause, "the %s needs %s, but the %s before it consumes that", subject.text,
                  label, snet_describe(consumer).text);
    else
        base_fail(&cause, "the %s needs %s, but gets %s%s", subject.text, label, arrival.text,
                  base_did_you_mean(suggestion.best).text);
    return cause;
}

/* A source of "..." is like the net's input: it may emit nothing. A copy may never be made. */
static bool find_doomed_source(struct snet_trace *trace, const weir_net *whole, const weir_net *net)
{
    if (snet_is_source(net) && !net->per_copy && net->outputs.count &&
        !net->outputs.variants[0].any) {
        trace->only_source = net;
        return doomed(trace, whole, NULL);
    }
    for (size_t i = 0; i < net->child_count && !trace->gave_up; i++)
        if (find_doomed_source(trace, whole, net->children[i]))
            return true;
    return false;
}

int snet_check_flow(const weir_net *net, weir_error *error)
{
    struct snet_trace trace = {0};
    if (find_doomed_source(&trace, net, net) ||
        (!trace.only_source && doomed(&trace, net, &anything)))
        return snet_blame(trace.obstacle, error, "%s", explain(&trace).message);
    return trace.no_memory ? base_no_memory(error) : WEIR_OK;
}

struct search {
    struct snet_trace trace;
    void (*warn)(const char *message, void *context);
    void *context;
    struct snet_table warned; /* places, since a named net may be used many times */
};

static void report(struct search *search, const weir_net *net, const weir_error *cause)
{
    if (net->place && snet_table_find(&search->warned, net->place))
        return;
    if (net->place && !snet_table_add(&search->warned, net->place))
        search->trace.gave_up = search->trace.no_memory = true;
    weir_error message;
    snet_remark(net, "warning", cause->message, &message);
    search->warn(message.message, search->context);
}

static bool may_give(const struct snet_estimates *estimates, const struct snet_labels *variant)
{
    for (size_t i = 0; i < estimates->count; i++)
        if (!snet_estimate_obstacle(&estimates->items[i], variant))
            return true;
    return false;
}

__attribute__((noinline)) static void test_declaration(struct search *search, const weir_net *net)
{
    struct snet_trace *trace = &search->trace;
    const struct snet_type *input = &net->declared->input, *output = &net->declared->output;
    struct snet_estimates all = {0};
    weir_error cause;
    bool sound = true;
    for (size_t i = 0; sound && i < input->count; i++) {
        sound = !doomed(trace, net, &input->variants[i]);
        if (!sound) {
            base_fail(&cause, "\"%s\" is declared to take %s, where %s", net->name,
                      snet_describe_labels(&input->variants[i]).text, explain(trace).message);
            report(search, trace->obstacle, &cause);
        }
        follow(trace, net, &input->variants[i], &all);
    }
    follow(trace, net, NULL, &all);
    for (size_t i = 0; sound && !trace->gave_up && i < output->count; i++) {
        sound = may_give(&all, &output->variants[i]);
        if (!sound) {
            base_fail(&cause, "\"%s\" is declared to give %s, but never does", net->name,
                      snet_describe_labels(&output->variants[i]).text);
            report(search, net, &cause);
        }
    }
    snet_estimates_clear(&all);
}

__attribute__((noinline)) static void test_part(struct search *search, const weir_net *net)
{
    if (doomed(&search->trace, net, &anything)) {
        weir_error cause = explain(&search->trace);
        report(search, search->trace.obstacle, &cause);
    }
}

static void find_flaws(struct search *search, const weir_net *net)
{
    if (net->declared)
        test_declaration(search, net);
    for (size_t i = 0; i < net->child_count && !search->trace.gave_up; i++) {
        if (net->children[i]->child_count && (net->kind == SNET_CHOICE || net->kind == SNET_STAR))
            test_part(search, net->children[i]);
        find_flaws(search, net->children[i]);
    }
}

int snet_find_flaws(const weir_net *net, void (*warn)(const char *message, void *context),
                    void *context, weir_error *error)
{
    struct search search = {.warn = warn, .context = context};
    find_flaws(&search, net);
    snet_table_clear(&search.warned);
    return search.trace.no_memory ? base_no_memory(error) : WEIR_OK;
}

int snet_infer_outputs(const weir_net *net, const struct snet_labels *input,
                       struct snet_type *outputs, size_t *work, weir_error *error)
{
    /* A term that is no source silences them all. */
    static const weir_net no_source = {.kind = SNET_IDENTITY};
    struct snet_trace trace = {.only_source = input ? &no_source : NULL, .work = *work};
    struct snet_estimates out = {0};
    struct snet_labels exactly = input ? *input : anything;
    exactly.any = false;
    follow(&trace, net, input ? &exactly : NULL, &out);
    *work = trace.work;

    struct snet_variants variants = {0};
    bool ok = !trace.no_memory && (!trace.gave_up || snet_variants_add(&variants, &anything));
    for (size_t i = 0; ok && !trace.gave_up && i < out.count; i++) {
        struct snet_estimate *estimate = &out.items[i];
        ok = snet_variants_add(&variants, &(struct snet_labels){estimate->has, estimate->count,
                                                                estimate->any_binding});
    }
    ok = ok && snet_variants_merge(&variants, work) && snet_variants_export(&variants, outputs);
    snet_variants_clear(&variants);
    snet_estimates_clear(&out);
    return ok ? WEIR_OK : base_no_memory(error);
}
