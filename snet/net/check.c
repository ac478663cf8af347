#include "base/error.h"
#include "snet/net/build.h"
#include "snet/net/flow.h"
#include "snet/net/infer.h"
#include "snet/net/message.h"

/* Its instance says that the copy has been initialised, so that is never a mere cache. */
static int adopt_initialiser(weir_net *box, const weir_net *copier, bool in_farm, weir_error *error)
{
    if (in_farm)
        return snet_blame(box, error,
                          "the %s has no input and runs once for each copy, so its results inside "
                          "a farm would depend on the number of copies; use a split",
                          snet_describe(box).text);
    if (box->outputs.count && box->outputs.variants[0].any)
        return snet_blame(
            box, error, "the %s is inside the %s, so it must list its outputs in place of \"...\"",
            snet_describe(box).text, snet_describe(copier).text);
    box->per_copy = true;
    box->box.flags &= ~(uint64_t)WEIR_SCRATCH;
    return WEIR_OK;
}

/* `copier` is the innermost term around `net` that makes copies of it, if any. */
static int check_nesting(weir_net *net, const weir_net *copier, bool in_farm, weir_error *error)
{
    if (copier && snet_is_source(net) && adopt_initialiser(net, copier, in_farm, error) != WEIR_OK)
        return WEIR_FAILED;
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
