/* Testing records against patterns, and saying so when they do not fit. */
#include "snet/record/json.h"
#include "snet/task/extras.h"
#include "snet/task/route.h"

#include <stdio.h>

const struct snet_rule *snet_rule_first(struct snet_task *task, struct snet_step *step,
                                        const struct snet_shape *shape)
{
    weir_error error;
    const struct snet_rule *rule = snet_make_rule(task->core->graph, step, shape, &error);
    if (!rule)
        snet_fail(task->core, "%s: %s", snet_describe(step->term).text, error.message);
    return rule;
}

int snet_test_pattern(struct snet_task *task, struct snet_step *step, size_t index,
                      const struct snet_shape *shape, const uint64_t *values)
{
    const struct snet_rule *rule = snet_rule_for(task, step, shape);
    if (!rule)
        return -1;
    const struct snet_pattern *pattern = &step->term->patterns[index];
    const uint16_t *positions = rule->positions[index];
    if (!positions || !pattern->guard)
        return positions != NULL;
    int64_t operands[SNET_MAX_LABELS], holds;
    for (size_t i = 0; i < pattern->labels.count; i++)
        operands[i] = (int64_t)values[positions[i]];
    const char *fault = snet_evaluate(pattern->guard, operands, &holds);
    if (!fault)
        return holds != 0;
    snet_reject(task, step->term, shape, values, fault);
    return -1;
}

int snet_test(struct snet_task *task, struct snet_step *step, const struct snet_shape *shape,
              const uint64_t *values)
{
    int result = 0;
    for (size_t i = 0; i < step->term->pattern_count && !result; i++)
        result = snet_test_pattern(task, step, i, shape, values);
    return result;
}

static bool explain(struct snet_task *task, const weir_net *term, const struct snet_shape *shape,
                    const uint64_t *values, const char *problem, const char *detail)
{
    weir_record *record = snet_unpack_visible(shape, values);
    if (!record)
        return snet_task_no_memory(task);
    snet_fail(task->core, "%s%sthe record %s %s %s%s", term->place ? term->place : "",
              term->place ? ": " : "", snet_describe_record(record).text, problem,
              snet_describe(term).text, detail);
    weir_record_free(record);
    return false;
}

bool snet_reject(struct snet_task *task, const weir_net *term, const struct snet_shape *shape,
                 const uint64_t *values, const char *problem)
{
    return explain(task, term, shape, values, problem, "");
}

bool snet_mismatch(struct snet_task *task, const weir_net *term, const struct snet_shape *shape,
                   const uint64_t *values)
{
    char detail[sizeof(snet_phrase) + 32] = ", which takes no input";
    if (term->kind == SNET_CHOICE) {
        size_t used = 0;
        detail[0] = '\0';
        for (size_t i = 0; i < term->child_count && used < sizeof detail; i++)
            if (term->children[i]->input.count)
                used += snprintf(detail + used, sizeof detail - used, "%s%s",
                                 used ? " or " : ", which takes ",
                                 snet_describe_type(&term->children[i]->input).text);
    } else if (term->pattern_count) {
        snprintf(detail, sizeof detail, ", which takes %s", snet_describe_inputs(term).text);
    }
    return explain(task, term, shape, values, "does not match", detail);
}
