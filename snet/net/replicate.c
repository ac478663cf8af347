#include "snet/net/replicate.h"

#include "base/error.h"
#include "base/suggest.h"
#include "snet/net/build.h"

#include <string.h>

struct search {
    base_suggestion name;
    bool found;
    const char *obstacle;
    weir_error *error;
};

const char *snet_cannot_replicate(const weir_net *box)
{
    return snet_is_source(box)                     ? "is a source, which runs once"
           : !box->outputs.count                   ? "is a sink, whose calls would lose their order"
           : snet_state_of(box) == SNET_REAL_STATE ? "has state, which its copies could not share"
           : box->box.finish                       ? "has a finish hook, which each copy would run"
                                                   : NULL;
}

static int visit_box(struct search *search, weir_net **place, bool in_farm)
{
    base_suggest_offer(&search->name, (*place)->name);
    if (strcmp((*place)->name, search->name.typed) != 0)
        return WEIR_OK;
    const char *obstacle = snet_cannot_replicate(*place);
    search->obstacle = obstacle ? obstacle : search->obstacle;
    search->found |= !obstacle;
    if (!obstacle && !in_farm && !(*place = weir_replicate(*place))) {
        base_no_memory(search->error);
        return WEIR_FAILED;
    }
    return WEIR_OK;
}

static int visit(struct search *search, weir_net **place, bool in_farm)
{
    weir_net *net = *place;
    if (net->kind == SNET_BOX)
        return visit_box(search, place, in_farm);
    for (weir_net **child = net->children;
         net->child_count && child < net->children + net->child_count; child++) {
        net->size -= (*child)->size;
        if (visit(search, child, in_farm || net->kind == SNET_REPLICATE))
            return WEIR_FAILED;
        net->size += (*child)->size;
        net->depth = net->depth > (*child)->depth ? net->depth : (*child)->depth + 1;
    }
    return WEIR_OK;
}

int snet_replicate_boxes(weir_net **net, const char *name, weir_error *error)
{
    struct search search = {.name.typed = name, .error = error};
    if (visit(&search, net, false))
        return WEIR_FAILED;
    if ((*net)->depth > SNET_MAX_NESTING)
        return base_usage(error, "--replicate: a farm of \"%s\" would be nested more than %d deep",
                          name, SNET_MAX_NESTING);
    if (search.found)
        return WEIR_OK;
    return search.obstacle
               ? base_usage(error, "--replicate: the box \"%s\" %s", name, search.obstacle)
               : base_usage(error, "--replicate: the net has no box \"%s\"%s", name,
                            base_did_you_mean(search.name.best).text);
}
