/* Turning terms into vertices and steps. */
#include "snet/graph/compile.h"

#include "base/error.h"

#include <stdio.h>

static bool contains(const weir_net *net, bool (*wanted)(const weir_net *))
{
    bool found = wanted(net);
    for (size_t i = 0; i < net->child_count && !found; i++)
        found = contains(net->children[i], wanted);
    return found;
}

static bool is_task(const weir_net *net)
{
    return net->kind == SNET_BOX || net->kind == SNET_CELL;
}

static bool is_loop(const weir_net *net)
{
    return net->kind == SNET_STAR || net->kind == SNET_FEEDBACK;
}

static bool multiplies(const weir_net *net)
{
    for (size_t i = 0; i < net->arm_count; i++)
        if (net->arms[i].count > 1)
            return true;
    return false;
}

static bool has_instances(const weir_net *net)
{
    /* Scratch can serve every instance of a task, unless each has to be finished. */
    return snet_state_of(net) == SNET_REAL_STATE || net->box.finish;
}

static bool list_keys(struct snet_compiler *compiler, struct snet_vertex *vertex)
{
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        vertex->key_count += scope->key_frame >= 0;
    vertex->keys = snet_graph_allocate(compiler, vertex->key_count * sizeof *vertex->keys);
    uint32_t at = vertex->key_count;
    for (const struct snet_scope *scope = vertex->scope; scope && vertex->keys;
         scope = scope->parent)
        if (scope->key_frame >= 0) {
            vertex->keys[--at] = scope;
            vertex->field_keys += scope->key_label != NULL;
            vertex->in_star |= scope->term->kind == SNET_STAR;
        }
    return vertex->keys;
}

static struct snet_vertex *add_vertex(struct snet_compiler *compiler, enum snet_vertex_kind kind,
                                      const weir_net *term, const char *name,
                                      struct snet_place place, struct snet_step *at)
{
    struct snet_graph *graph = compiler->graph;
    uint32_t lanes = place.scope ? place.scope->all_lanes : 1;
    if (lanes > SNET_MAX_TASKS - graph->task_count) {
        base_fail(compiler->error, "the net needs more than %d tasks", SNET_MAX_TASKS);
        return NULL;
    }
    struct snet_vertex *vertex = snet_graph_allocate(compiler, sizeof *vertex);
    name = vertex ? snet_unique_name(compiler, place.scope, name) : NULL;
    if (!name)
        return NULL;
    *vertex = (struct snet_vertex){.kind = kind,
                                   .id = graph->vertex_count++,
                                   .term = term,
                                   .name = name,
                                   .scope = place.scope,
                                   .first_task = graph->task_count,
                                   .lanes = lanes,
                                   .frames = place.frames,
                                   .region = place.region,
                                   .input = at,
                                   .pin = place.pin,
                                   .pin_scope = place.farm ? place.farm : place.pin_scope};
    for (const struct snet_scope *scope = place.scope; scope; scope = scope->parent)
        vertex->in_free_farm |= snet_is_free_farm(scope->term);
    graph->task_count += lanes;
    base_put(&compiler->vertices, (uintptr_t)vertex);
    at->kind = SNET_STEP_TASK;
    at->term = term;
    at->vertex = vertex;
    return (kind != SNET_VERTEX_EXIT && !has_instances(term)) || list_keys(compiler, vertex)
               ? vertex
               : NULL;
}

bool snet_compile_box(struct snet_compiler *compiler, const weir_net *net, struct snet_place place,
                      struct snet_step *at, struct snet_step *next)
{
    const weir_box_spec *box = &net->box;
    bool at_edge = !net->pattern_count || !net->outputs.count || (box->flags & WEIR_ON_FIRST_RANK);
    if (at_edge)
        place.farm = NULL;
    if (at_edge && place.pin < 0 && !place.pin_scope)
        place.pin = 0;
    struct snet_vertex *vertex = add_vertex(compiler, SNET_VERTEX_BOX, net, net->name, place, at);
    if (!vertex)
        return false;
    vertex->output = next;
    vertex->is_source = !net->pattern_count;
    vertex->is_sink = !net->outputs.count;
    vertex->finishes = box->finish;
    vertex->has_timer = box->timer;
    vertex->stays = box->commit ||
                    ((box->create || box->destroy) && !box->save && !(box->flags & WEIR_SCRATCH));
    return true;
}

static struct snet_vertex *compile_cell(struct snet_compiler *compiler, const weir_net *net,
                                        struct snet_place place, struct snet_step *at,
                                        struct snet_step *next)
{
    struct snet_vertex *vertex =
        add_vertex(compiler, SNET_VERTEX_CELL, net, net->name ? net->name : "cell", place, at);
    if (vertex)
        vertex->output = next;
    return vertex;
}

static bool compile_serial(struct snet_compiler *compiler, const weir_net *net,
                           struct snet_place place, struct snet_step *at, struct snet_step *next)
{
    for (size_t i = 0; i < net->child_count; i++) {
        struct snet_step *after = snet_add_step(compiler, SNET_STEP_PASS, NULL);
        if (!after || !snet_compile(compiler, net->children[i], place, at, after))
            return false;
        at = after;
    }
    at->next = next;
    return true;
}

static bool compile_choice(struct snet_compiler *compiler, const weir_net *net,
                           struct snet_place place, struct snet_step *at, struct snet_step *next)
{
    at->kind = SNET_STEP_CHOICE;
    at->term = net;
    at->branches = snet_graph_allocate(compiler, net->child_count * sizeof *at->branches);
    for (size_t i = 0; at->branches && i < net->child_count; i++) {
        at->branches[i] = snet_add_step(compiler, SNET_STEP_PASS, NULL);
        if (!at->branches[i] ||
            !snet_compile(compiler, net->children[i], place, at->branches[i], next))
            return false;
    }
    return at->branches;
}

/* Moves `place` inside a new scope, and returns the step that leaves it for `next`. */
static struct snet_step *open_scope(struct snet_compiler *compiler, const weir_net *net,
                                    const char *name, struct snet_place *place,
                                    struct snet_step *next)
{
    uint32_t around = place->scope ? place->scope->all_lanes : 1;
    uint64_t lanes = contains(net, is_task) ? snet_count_lanes(compiler->graph, net, place) : 1;
    if (lanes * around > SNET_MAX_TASKS) {
        base_fail(compiler->error, "the net needs more than %d tasks", SNET_MAX_TASKS);
        return NULL;
    }
    struct snet_scope *scope = snet_graph_allocate(compiler, sizeof *scope);
    struct snet_step *leave = scope ? snet_add_step(compiler, SNET_STEP_LEAVE, net) : NULL;
    if (!leave)
        return NULL;
    /* A record that a checkpoint stops in a loop must find its lane again. */
    bool loops = compiler->graph->checkpoints && (place->loop_level || contains(net, is_loop));
    bool keyed = snet_makes_copies(net) && (loops || contains(net, has_instances));
    *scope = (struct snet_scope){.parent = place->scope,
                                 .term = net,
                                 .name = name,
                                 .lanes = lanes,
                                 .all_lanes = lanes * around,
                                 .first_vertex = compiler->graph->vertex_count,
                                 .spans_ranks = lanes > 1 && snet_spans_ranks(net, place),
                                 .key_frame = keyed ? (int)place->frames : -1};
    place->scope = leave->scope = scope;
    place->frames += keyed;
    if (net->pinned || net->kind == SNET_EACH_RANK) {
        *place = snet_pinned_to(*place, -1);
        place->pin_scope = scope;
    }
    if (scope->spans_ranks) {
        place->farm = scope;
        compiler->graph->spills = true;
    }
    leave->next = next;
    return snet_label_field_key(compiler, scope) ? leave : NULL;
}

/* In an ordered farm the entry picks the lane, so its records start inside. */
static enum snet_step_kind way_into(const struct snet_scope *scope)
{
    const weir_net *net = scope->term;
    if (net->kind == SNET_SPLIT)
        return SNET_STEP_SPLIT;
    if (net->ordered || scope->lanes == 1)
        return SNET_STEP_PASS;
    return net->kind == SNET_EACH_RANK ? SNET_STEP_RANK : SNET_STEP_DEAL;
}

/* A split, a farm, or a net on each rank. */
static bool compile_copies(struct snet_compiler *compiler, const weir_net *net, const char *name,
                           struct snet_place place, struct snet_step *at, struct snet_step *next)
{
    struct snet_step *leave = open_scope(compiler, net, name, &place, next);
    struct snet_step *body = leave ? snet_add_step(compiler, SNET_STEP_PASS, NULL) : NULL;
    if (!body)
        return false;
    at->kind = way_into(place.scope);
    at->term = net;
    at->scope = place.scope;
    at->next = body;
    bool good = snet_carry_key(compiler, place.scope, &at->next) &&
                (net->ordered || snet_drop_key(compiler, place.scope, &leave->next)) &&
                snet_compile_body(compiler, net->children[0], place, body, leave);
    ((struct snet_scope *)place.scope)->end_vertex = compiler->graph->vertex_count;
    if (good && snet_broadcasts(net) && !compiler->vertices.failed)
        ((struct snet_vertex *)(uintptr_t)compiler->vertices.data[place.scope->first_vertex])
            ->broadcasts = at;
    return good;
}

/* The cell that is the whole of `net`, apart from names and pins, or NULL. */
static const weir_net *lone_cell(const weir_net *net, struct snet_place *place)
{
    for (; net->kind == SNET_PIN || (net->kind == SNET_SERIAL && net->child_count == 1);
         net = net->children[0])
        if (net->kind == SNET_PIN)
            *place = snet_pinned_to(*place, net->rank);
    return net->kind == SNET_CELL ? net : NULL;
}

/* The cells of all the depths are one task with a queue for each slot. */
static bool compile_starred_cell(struct snet_compiler *compiler, const weir_net *star,
                                 const weir_net *cell, struct snet_place place,
                                 struct snet_step *at, struct snet_step *next)
{
    at->kind = SNET_STEP_TEST;
    at->term = star;
    at->matched = next;
    at->next = snet_add_step(compiler, SNET_STEP_PASS, NULL);
    struct snet_vertex *vertex =
        at->next ? compile_cell(compiler, cell, place, at->next, next) : NULL;
    if (vertex)
        vertex->exits = at;
    return vertex;
}

/* Without tasks a producer is done with one record before the next, which is order enough unless a
 * record has several outputs, for another producer's could come between them. */
static bool needs_region(const weir_net *net)
{
    return net->ordered && (contains(net, is_task) || contains(net, multiplies));
}

/* Whether some way through `net` has only filters and choices. */
static bool has_bypass(const weir_net *net)
{
    size_t count = 0;
    for (size_t i = 0; i < net->child_count; i++)
        count += has_bypass(net->children[i]);
    if (net->kind == SNET_CHOICE)
        return count && !needs_region(net);
    return net->kind == SNET_FILTER || net->kind == SNET_IDENTITY ||
           ((net->kind == SNET_SERIAL || net->kind == SNET_PIN) && count == net->child_count);
}

static bool makes_chain(const weir_net *body)
{
    if (body->kind != SNET_SERIAL && body->kind != SNET_PIN)
        return body->kind == SNET_CELL;
    bool chain = makes_chain(body->children[0]);
    for (size_t i = 1; chain && i < body->child_count; i++)
        chain = has_bypass(body->children[i]);
    return chain;
}

/* A star tests before the body and leaves on a match; a feedback tests after and goes round. */
static bool compile_loop(struct snet_compiler *compiler, const weir_net *net, const char *name,
                         struct snet_place place, struct snet_step *at, struct snet_step *next)
{
    bool star = net->kind == SNET_STAR;
    struct snet_place inside = place;
    const weir_net *cell = star ? lone_cell(net->children[0], &inside) : NULL;
    if (cell)
        return compile_starred_cell(compiler, net, cell, inside, at, next);

    struct snet_step *leave = star ? open_scope(compiler, net, name, &place, next)
                                   : snet_add_step(compiler, SNET_STEP_LEAVE, net);
    struct snet_step *test = leave ? snet_add_step(compiler, SNET_STEP_TEST, net) : NULL;
    struct snet_step *again = test ? snet_add_step(compiler, SNET_STEP_AGAIN, net) : NULL;
    struct snet_step *body = again ? snet_add_step(compiler, SNET_STEP_PASS, NULL) : NULL;
    if (!body)
        return false;
    leave->next = next;
    leave->loop_level = again->loop_level = ++place.loop_level;
    at->kind = star ? SNET_STEP_STAR : SNET_STEP_PASS;
    at->scope = again->scope = leave->scope;
    at->next = again->next = star ? test : body;
    test->matched = star ? leave : again;
    test->next = star ? body : leave;
    if (!(star ? snet_compile_body : snet_compile)(compiler, net->children[0], place, body,
                                                   star ? again : test))
        return false;
    if (star && makes_chain(net->children[0]) && !snet_has_initialiser(net->children[0]) &&
        !compiler->vertices.failed) {
        ((struct snet_scope *)place.scope)->is_chain = true;
        ((struct snet_vertex *)(uintptr_t)compiler->vertices.data[place.scope->first_vertex])
            ->chain = again;
    }
    return true;
}

static bool compile_unordered(struct snet_compiler *compiler, const weir_net *net, const char *name,
                              struct snet_place place, struct snet_step *at, struct snet_step *next)
{
    if (net->kind == SNET_CHOICE)
        return compile_choice(compiler, net, place, at, next);
    if (is_loop(net))
        return compile_loop(compiler, net, name, place, at, next);
    return compile_copies(compiler, net, name, place, at, next);
}

static struct snet_vertex *add_end(struct snet_compiler *compiler, enum snet_vertex_kind kind,
                                   const weir_net *net, const char *name, struct snet_place place,
                                   struct snet_step *at)
{
    char text[SNET_MAX_NAME + 32];
    snprintf(text, sizeof text, "%s.%s", name, kind == SNET_VERTEX_ENTRY ? "in" : "out");
    return add_vertex(compiler, kind, net, text, place, at);
}

static bool compile_ordered(struct snet_compiler *compiler, const weir_net *net, const char *name,
                            struct snet_place place, struct snet_step *at, struct snet_step *next)
{
    struct snet_region *region = snet_graph_allocate(compiler, sizeof *region);
    struct snet_step *first = region ? snet_add_step(compiler, SNET_STEP_PASS, NULL) : NULL;
    struct snet_step *last = first ? snet_add_step(compiler, SNET_STEP_PASS, NULL) : NULL;
    struct snet_vertex *entry =
        last ? add_end(compiler, SNET_VERTEX_ENTRY, net, name, place, at) : NULL;
    if (!entry)
        return false;
    *region = (struct snet_region){.parent = place.region, .entry = entry, .frame = place.frames};
    place.region = entry->region = region;
    place.frames += 2;
    entry->output = first;
    if (!compile_unordered(compiler, net, name, place, first, last))
        return false;
    if (net->kind == SNET_REPLICATE)
        region->farm_width = first->scope->lanes;
    if (net->kind == SNET_SPLIT && first->scope->carries_key)
        region->key_label = first->scope->key_label;

    region->gathers = snet_broadcasts(net);
    place.frames += region->gathers;
    struct snet_vertex *exit = add_end(compiler, SNET_VERTEX_EXIT, net, name, place, last);
    if (!exit)
        return false;
    region->exit = exit;
    exit->closes = region;
    exit->region = region->parent;
    exit->output = next;
    exit->finishes = true;
    return net->kind != SNET_SPLIT || snet_drop_key(compiler, first->scope, &exit->output);
}

static bool compile_combinator(struct snet_compiler *compiler, const weir_net *net,
                               struct snet_place place, struct snet_step *at,
                               struct snet_step *next)
{
    static const char *const names[] = {
        [SNET_CHOICE] = "choice",     [SNET_SPLIT] = "split",    [SNET_STAR] = "star",
        [SNET_FEEDBACK] = "feedback", [SNET_REPLICATE] = "farm", [SNET_EACH_RANK] = "rank"};
    const char *name =
        snet_unique_name(compiler, place.scope, net->name ? net->name : names[net->kind]);
    if (!name)
        return false;
    if (needs_region(net))
        return compile_ordered(compiler, net, name, place, at, next);
    return compile_unordered(compiler, net, name, place, at, next);
}

bool snet_compile(struct snet_compiler *compiler, const weir_net *net, struct snet_place place,
                  struct snet_step *at, struct snet_step *next)
{
    switch (net->kind) {
    case SNET_BOX:
        if (net->per_copy)
            snet_place_initialiser(net, place, at, next);
        return net->per_copy || snet_compile_box(compiler, net, place, at, next);
    case SNET_CELL:
        return compile_cell(compiler, net, place, at, next);
    case SNET_FILTER:
        at->kind = SNET_STEP_FILTER;
        at->term = net;
        at->next = next;
        return true;
    case SNET_IDENTITY:
    case SNET_SERIAL:
        return compile_serial(compiler, net, place, at, next);
    case SNET_PIN:
        return snet_compile(compiler, net->children[0], snet_pinned_to(place, net->rank), at, next);
    default:
        return compile_combinator(compiler, net, place, at, next);
    }
}
