#include "base/error.h"
#include "snet/net/build.h"
#include "snet/net/flow.h"
#include "snet/net/infer.h"
#include "snet/net/message.h"

/* `copier` is the innermost term around `net` that makes copies of it, if any. */
static int check_nesting(const weir_net *net, const weir_net *copier, bool in_farm,
                         weir_error *error)
{
    if (copier && snet_is_source(net))
        return snet_blame(net, error,
                          "the %s has no input and runs once, at the start, so it cannot be "
                          "inside the %s, whose copies are made on demand",
                          snet_describe(net).text, snet_describe(copier).text);
    if (in_farm && snet_state_of(net) == SNET_REAL_STATE)
        return snet_blame(net, error,
                          "the %s has state, so its results inside weir_replicate would depend on "
                          "the number of copies; use a split%s",
                          snet_describe(net).text,
                          net->kind == SNET_BOX ? ", or WEIR_SCRATCH if it is only a cache" : "");
    if (net->pinned && snet_label_is_field(net->patterns[0].labels.names[0]))
        return snet_blame(net, error, "the %s cannot be pinned, as only a tag names a rank",
                          snet_describe(net).text);
    if (net->kind == SNET_SPLIT || net->kind == SNET_STAR || net->kind == SNET_REPLICATE)
        copier = net;
    in_farm |= net->kind == SNET_REPLICATE;
    int status = WEIR_OK;
    for (size_t i = 0; status == WEIR_OK && i < net->child_count; i++)
        status = check_nesting(net->children[i], copier, in_farm, error);
    return status;
}

int weir_check(weir_net *net, weir_error *error)
{
    if (!net)
        return base_no_memory(error);
    if (net->mistake)
        return base_fail(error, "%s", net->mistake);
    int status = check_nesting(net, NULL, false, error);
    if (status == WEIR_OK)
        status = snet_infer_branches(net, error);
    if (status == WEIR_OK)
        status = snet_check_flow(net, error);
    return status;
}
