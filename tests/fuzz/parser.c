/* Any text gives a net or a message with a place, and every net can be checked and analysed. */
// Links: snet/{lang,net,record}/*.c
// Seeds: examples/*.snet
#include "target.h"

#include "snet/lang/file.h"
#include "snet/net/build.h"
#include "snet/net/flow.h"
#include "snet/net/infer.h"

#include <assert.h>
#include <string.h>

static void check_message(const char *message, void *unused)
{
    (void)unused;
    assert(strncmp(message, "a.snet:", strlen("a.snet:")) == 0);
}

static void evaluate(const struct snet_expression *expression)
{
    static const int64_t values[SNET_MAX_LABELS] = {INT64_MIN, -1, INT64_MAX, 0, 1};
    int64_t result;
    if (expression)
        snet_evaluate(expression, values, &result);
}

static void evaluate_all(const weir_net *net)
{
    for (size_t i = 0; i < net->pattern_count; i++)
        evaluate(net->patterns[i].guard);
    for (size_t i = 0; i < net->arm_count; i++) {
        const struct snet_arm *arm = &net->arms[i];
        evaluate(arm->condition);
        for (size_t j = 0; j < arm->count; j++)
            for (size_t k = 0; k < arm->records[j].labels.count; k++)
                evaluate(arm->records[j].sources[k].expression);
    }
    for (size_t i = 0; i < net->child_count; i++)
        evaluate_all(net->children[i]);
}

void fuzz(const char *data, size_t size)
{
    weir_net *net = snet_parse_file("a.snet", data, size);
    weir_error error;
    if (weir_check(net, &error) == WEIR_OK) {
        struct snet_type inputs = {0}, outputs = {0};
        size_t work = 0;
        evaluate_all(net);
        snet_find_flaws(net, check_message, NULL, &error);
        snet_infer(net, &inputs, &error);
        for (size_t i = 0; i <= inputs.count; i++)
            snet_infer_outputs(net, i ? &inputs.variants[i - 1] : NULL, &outputs, &work, &error);
        snet_type_clear(&inputs);
        snet_type_clear(&outputs);
    } else {
        check_message(error.message, NULL);
    }
    weir_net_free(net);
}
