/* The builders that need no text parsed. The others are in snet/lang/build.c. */
#include "snet/net/build.h"

#include "base/error.h"
#include "snet/record/named.h"

#include <stdlib.h>
#include <string.h>

static weir_net *within_limits(weir_net *net)
{
    if (net->depth > SNET_MAX_NESTING)
        return snet_mistake(net, "the net is nested more than %d deep", SNET_MAX_NESTING);
    if (net->size > SNET_MAX_TERMS)
        return snet_mistake(net, "the net has more than %d parts, counting each use of a named net",
                            SNET_MAX_TERMS);
    return net;
}

/* Leaves room on both sides, so that a list grown at either end in a loop takes linear time. */
static bool make_room(weir_net *net, size_t before, size_t after)
{
    if (net->children && before <= net->room_before && after <= net->room_after)
        return true;
    before += net->child_count;
    after += net->child_count;
    weir_net **slots = malloc((before + net->child_count + after) * sizeof *slots);
    if (!slots)
        return false;
    if (net->children) {
        memcpy(slots + before, net->children, net->child_count * sizeof *slots);
        free(net->children - net->room_before);
    }
    net->children = slots + before;
    net->room_before = before;
    net->room_after = after;
    return true;
}

static void adopt(weir_net *net, weir_net *child, bool in_front)
{
    if (in_front) {
        *--net->children = child;
        net->room_before--;
    } else {
        net->children[net->child_count] = child;
        net->room_after--;
    }
    net->child_count++;
    net->size += child->size;
    if (net->depth <= child->depth)
        net->depth = child->depth + 1;
}

weir_net *snet_wrap(enum snet_term_kind kind, weir_net *body)
{
    if (!snet_is_sound(body))
        return body;
    weir_net *net = snet_term_new(kind);
    if (!net || !make_room(net, 0, 1)) {
        weir_net_free(net);
        weir_net_free(body);
        return NULL;
    }
    adopt(net, body, false);
    return within_limits(net);
}

/* Whether a list can take over the members of `net` in its place without a change of meaning. */
static bool dissolves(const weir_net *net, enum snet_term_kind kind)
{
    return net->kind == kind && !net->name && !net->ordered;
}

static size_t members(const weir_net *net, enum snet_term_kind kind)
{
    return dissolves(net, kind) ? net->child_count : 1;
}

static void absorb(weir_net *list, weir_net *net, bool in_front)
{
    if (!dissolves(net, list->kind)) {
        adopt(list, net, in_front);
        return;
    }
    for (size_t i = 0; i < net->child_count; i++)
        adopt(list, net->children[in_front ? net->child_count - 1 - i : i], in_front);
    net->child_count = 0;
    weir_net_free(net);
}

/* Frees all the nets but one, and returns that; or all of them, for a `kept` of `count`. */
static weir_net *keep_only(weir_net *const *nets, size_t count, size_t kept)
{
    for (size_t i = 0; i < count; i++)
        if (i != kept)
            weir_net_free(nets[i]);
    return kept < count ? nets[kept] : NULL;
}

/* The longest list among the nets is extended in place. */
static weir_net *join(enum snet_term_kind kind, weir_net *const *nets, size_t count)
{
    size_t longest = 0, before = 0, total = 0;
    for (size_t i = 0; i < count; i++) {
        if (!snet_is_sound(nets[i]))
            return keep_only(nets, count, i);
        if (members(nets[i], kind) > members(nets[longest], kind)) {
            longest = i;
            before = total;
        }
        total += members(nets[i], kind);
    }
    bool extend = dissolves(nets[longest], kind);
    weir_net *list = extend ? nets[longest] : snet_term_new(kind);
    if (!list || !make_room(list, before, total - before - list->child_count)) {
        if (!extend)
            weir_net_free(list);
        return keep_only(nets, count, count);
    }
    for (size_t i = longest; i-- > 0;)
        absorb(list, nets[i], true);
    for (size_t i = longest + extend; i < count; i++)
        absorb(list, nets[i], false);
    return within_limits(list);
}

weir_net *weir_serial_of(weir_net *const *nets, size_t count)
{
    if (count == 0)
        return snet_term_new(SNET_IDENTITY);
    return count == 1 ? nets[0] : join(SNET_SERIAL, nets, count);
}

weir_net *weir_choice_of(weir_net *const *nets, size_t count)
{
    if (count == 0)
        return snet_mistake(NULL, "weir_choice: a choice needs at least one branch");
    return join(SNET_CHOICE, nets, count);
}

weir_net *weir_ordered(weir_net *net)
{
    if (!snet_is_sound(net))
        return net;
    if (net->kind != SNET_CHOICE && net->kind != SNET_SPLIT && net->kind != SNET_STAR &&
        net->kind != SNET_REPLICATE)
        return snet_mistake(net, "weir_ordered takes a choice, a split or a star, not the %s",
                            snet_describe(net).text);
    net->ordered = true;
    return net;
}

weir_net *weir_replicate(weir_net *body)
{
    return weir_ordered(weir_farm(body));
}

weir_net *weir_farm(weir_net *body)
{
    return snet_wrap(SNET_REPLICATE, body);
}

weir_net *weir_on_each_rank(weir_net *body)
{
    return snet_wrap(SNET_EACH_RANK, body);
}

weir_net *weir_pin(weir_net *net, int rank)
{
    if (snet_is_sound(net) && rank < 0)
        return snet_mistake(net, "weir_pin: the %s cannot go on rank %d; ranks count from 0",
                            snet_describe(net).text, rank);
    net = snet_wrap(SNET_PIN, net);
    if (snet_is_sound(net))
        net->rank = rank;
    return net;
}

weir_net *weir_name(weir_net *net, const char *name)
{
    if (!snet_is_sound(net))
        return net;
    if (!name || !name[0] || strlen(name) > SNET_MAX_NAME || !snet_is_utf8(name, strlen(name)))
        return snet_mistake(net, "the %s needs a name of 1 to %d bytes of UTF-8",
                            snet_describe(net).text, SNET_MAX_NAME);
    free(net->name);
    if ((net->name = strdup(name)))
        return net;
    weir_net_free(net);
    return NULL;
}

static bool asks_for_more(const weir_box_spec *spec)
{
    for (size_t i = sizeof *spec; i < spec->size; i++)
        if (((const char *)spec)[i])
            return true;
    return false;
}

int snet_box_bind(weir_net *box, const weir_box_spec *spec, weir_error *error)
{
    enum {
        KNOWN_FLAGS = WEIR_BLOCKING | WEIR_SCRATCH | WEIR_ON_FIRST_RANK | WEIR_RESUMABLE,
        LARGEST_SPEC = 4096
    };
    const char *name = box->name;
    if (spec->size < offsetof(weir_box_spec, context) || spec->size > LARGEST_SPEC)
        return base_fail(error, "box \"%s\": set .size to sizeof(weir_box_spec)", name);
    weir_box_spec whole = {0};
    memcpy(&whole, spec, spec->size < sizeof whole ? spec->size : sizeof whole);
    if (asks_for_more(spec) || (whole.flags & ~(unsigned)KNOWN_FLAGS))
        return base_fail(error, "box \"%s\" uses a flag or member that Weir %s does not have", name,
                         WEIR_VERSION);
    if (!whole.call)
        return base_fail(error, "box \"%s\" has no function to call", name);
    if (!whole.save != !whole.load)
        return base_fail(error, "box \"%s\" needs both .save and .load, or neither", name);
    if (whole.commit && (!whole.save || !box->pattern_count))
        return base_fail(error, "box \"%s\" needs an input, .save and .load for its .commit", name);
    if (whole.timer && (whole.flags & WEIR_SCRATCH))
        return base_fail(
            error, "box \"%s\" has a timer, which is state, so it cannot be WEIR_SCRATCH", name);
    whole.size = sizeof whole;
    whole.name = whole.signature = NULL;
    box->box = whole;
    return WEIR_OK;
}
