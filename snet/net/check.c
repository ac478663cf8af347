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

static const weir_net *first_part(const weir_net *net)
{
    while (net->kind == SNET_SERIAL || net->kind == SNET_PIN)
        net = net->children[0];
    return net;
}

/* Once its initialisers are known. A box that has no function yet, as in `weir check`, may turn out
 * to have state. */
static int check_split(const weir_net *net, weir_error *error)
{
    const weir_net *first = first_part(net->children[0]);
    if (snet_is_source(first))
        return snet_blame(first, error,
                          "the %s takes no input, so no record could make a copy of it in the %s; "
                          "to run it on every rank, write weir_on_each_rank(%s), or %s @ *",
                          snet_describe(first).text, snet_describe(net).text, first->name,
                          first->name);
    bool has_state =
        first->kind == SNET_BOX && (!first->box.call || snet_state_of(first) == SNET_REAL_STATE);
    if (snet_broadcasts(net) && !has_state)
        return snet_blame(net, error,
                          "the body of the %s must begin with a box that has state, as a broadcast "
                          "goes to the instances of that box",
                          snet_describe(net).text);
    if (snet_broadcasts(net) && snet_has_initialiser(net->children[0]))
        return snet_blame(net, error,
                          "the body of the %s cannot have an initialiser, which a broadcast would "
                          "overtake; set the state up in the box's `create`",
                          snet_describe(net).text);
    return WEIR_OK;
}

/* `copier` is the innermost term around `net` that makes copies of it, if any. */
static int check_nesting(weir_net *net, const weir_net *copier, bool in_farm, weir_error *error)
{
    if (copier && net->kind == SNET_EACH_RANK)
        return snet_blame(net, error,
                          "the %s has exactly one copy on each rank, so it cannot be inside the %s",
                          snet_describe(net).text, snet_describe(copier).text);
    if (copier && copier->kind != SNET_EACH_RANK && snet_is_source(net) &&
        adopt_initialiser(net, copier, in_farm, error) != WEIR_OK)
        return WEIR_FAILED;
    if (in_farm && snet_state_of(net) == SNET_REAL_STATE)
        return snet_blame(net, error,
                          "the %s has state, so its results inside %s would depend on "
                          "the number of copies; use a split%s",
                          snet_describe(net).text,
                          snet_is_free_farm(copier) ? "weir_farm" : "weir_replicate",
                          net->kind == SNET_BOX ? ", or WEIR_SCRATCH if it is only a cache" : "");
    if (net->pinned && snet_label_is_field(net->patterns[0].labels.names[0]))
        return snet_blame(net, error, "the %s cannot be pinned, as only a tag names a rank",
                          snet_describe(net).text);
    if (net->kind == SNET_SPLIT || net->kind == SNET_STAR || net->kind == SNET_REPLICATE ||
        net->kind == SNET_EACH_RANK)
        copier = net;
    in_farm |= net->kind == SNET_REPLICATE;
    int status = WEIR_OK;
    for (size_t i = 0; status == WEIR_OK && i < net->child_count; i++)
        status = check_nesting(net->children[i], copier, in_farm, error);
    return status == WEIR_OK && net->kind == SNET_SPLIT ? check_split(net, error) : status;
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
