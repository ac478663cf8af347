/* The life of a term: making, copying and freeing. */
#include "snet/net/build.h"
#include "snet/net/storage.h"

#include "base/error.h"

#include <stdlib.h>
#include <string.h>

int snet_labels_find(const struct snet_labels *labels, const char *label)
{
    for (size_t i = 0; i < labels->count; i++)
        if (strcmp(labels->names[i], label) == 0)
            return (int)i;
    return -1;
}

bool snet_has_source(const weir_net *net)
{
    for (size_t i = 0; i < net->child_count; i++)
        if (snet_has_source(net->children[i]))
            return true;
    return snet_is_source(net) && !net->per_copy;
}

bool snet_has_initialiser(const weir_net *body)
{
    bool found = body->per_copy;
    for (size_t i = 0; i < body->child_count && !found && !snet_makes_copies(body); i++)
        found = snet_has_initialiser(body->children[i]);
    return found;
}

enum snet_state_kind snet_state_of(const weir_net *net)
{
    const weir_box_spec *box = &net->box;
    if (net->kind == SNET_CELL || net->per_copy)
        return SNET_REAL_STATE;
    if (!box->state_size && !box->create && !box->destroy && !box->finish && !box->timer)
        return SNET_NO_STATE;
    return box->flags & WEIR_SCRATCH ? SNET_SCRATCH_STATE : SNET_REAL_STATE;
}

weir_net *snet_term_new(enum snet_term_kind kind)
{
    weir_net *net = malloc(sizeof *net);
    if (net)
        *net = (weir_net){.kind = kind, .size = 1, .depth = 1};
    return net;
}

weir_net *snet_mistake(weir_net *net, const char *format, ...)
{
    weir_error error;
    va_list arguments;
    va_start(arguments, format);
    base_vfail(&error, format, arguments);
    va_end(arguments);
    weir_net_free(net);

    weir_net *carrier = snet_term_new(SNET_IDENTITY);
    if (carrier && (carrier->mistake = strdup(error.message)))
        return carrier;
    free(carrier);
    return NULL;
}

weir_net *snet_reference(const weir_net *definition)
{
    weir_net *net = snet_term_new(SNET_IDENTITY);
    if (net) {
        net->definition = definition;
        net->size = definition->size;
        net->depth = definition->depth;
    }
    return net;
}

static bool copy_children(weir_net *copy, const weir_net *net)
{
    if (net->child_count && !(copy->children = calloc(net->child_count, sizeof *copy->children)))
        return false;
    for (; copy->child_count < net->child_count; copy->child_count++)
        if (!(copy->children[copy->child_count] = snet_copy(net->children[copy->child_count])))
            return false;
    return true;
}

weir_net *snet_copy(const weir_net *net)
{
    /* A mistake in a box's surroundings is shown where the box is used, not where it is declared.
     */
    const weir_net *site = net;
    if (net->definition)
        net = net->definition;
    if (net->place && net->kind != SNET_BOX)
        site = net;

    weir_net *copy = malloc(sizeof *copy);
    if (!copy)
        return NULL;
    *copy = *net;
    copy->name = NULL;
    copy->children = NULL;
    copy->child_count = copy->room_before = copy->room_after = 0;
    copy->input = (struct snet_type){0};
    copy->storage = snet_storage_share(net->storage);
    copy->document = snet_storage_share(site->document);
    copy->place = site->place;
    copy->offset = site->offset;
    if ((!net->name || (copy->name = strdup(net->name))) && copy_children(copy, net))
        return copy;
    weir_net_free(copy);
    return NULL;
}

void snet_type_clear(struct snet_type *input)
{
    for (size_t i = 0; i < input->count; i++)
        free(input->variants[i].names);
    free(input->variants);
    *input = (struct snet_type){0};
}

void weir_net_free(weir_net *net)
{
    if (!net)
        return;
    for (size_t i = 0; i < net->child_count; i++)
        weir_net_free(net->children[i]);
    if (net->children)
        free(net->children - net->room_before);
    snet_type_clear(&net->input);
    snet_storage_release(net->storage);
    snet_storage_release(net->document);
    free(net->name);
    free(net->mistake);
    free(net);
}
