/* Initialisers inside a split or star, which run once for each copy.
 *
 * Their tasks are compiled in a row at the start of the body, and every record for a copy passes
 * through them; see task/initialiser.c. Along the row a record has one more frame, its origin. That
 * is 0 if it came from outside, and otherwise stands for the initialiser that emitted it. At the
 * end of the row the origin is dropped, and the record goes to the start of the body or to where
 * that initialiser stands in it. As all take the same way until then, those of the initialisers
 * stay ahead of the record that made the copy. */
#include "snet/graph/compile.h"

struct row {
    struct snet_place place;
    struct snet_step *end;            /* where the next task will start */
    struct snet_step *exits, **spare; /* a list of SNET_STEP_UNMARK, and its last link */
};

static struct snet_step *add_exit(struct snet_compiler *compiler, struct row *row)
{
    struct snet_step *exit = *row->spare = snet_add_step(compiler, SNET_STEP_UNMARK, NULL);
    if (exit)
        row->spare = &exit->next;
    return exit;
}

static bool add_tasks(struct snet_compiler *compiler, const weir_net *net, struct row *row)
{
    for (size_t i = 0; i < net->child_count && !snet_makes_copies(net); i++)
        if (!add_tasks(compiler, net->children[i], row))
            return false;
    if (!net->per_copy)
        return true;
    struct snet_step *exit = add_exit(compiler, row);
    struct snet_step *after = exit ? snet_add_step(compiler, SNET_STEP_PASS, NULL) : NULL;
    if (!after || !snet_compile_box(compiler, net, row->place, row->end, after))
        return false;
    exit->vertex = row->end->vertex;
    row->end = after;
    return true;
}

bool snet_compile_body(struct snet_compiler *compiler, const weir_net *body,
                       struct snet_place place, struct snet_step *at, struct snet_step *next)
{
    if (!snet_has_initialiser(body))
        return snet_compile(compiler, body, place, at, next);
    struct row row = {.place = place, .spare = &row.exits};
    row.place.frames++;
    at->kind = SNET_STEP_MARK;
    row.end = at->next = snet_add_step(compiler, SNET_STEP_PASS, NULL);
    struct snet_step *last =
        row.end && add_tasks(compiler, body, &row) ? add_exit(compiler, &row) : NULL;
    if (!last || !(last->matched = snet_add_step(compiler, SNET_STEP_PASS, NULL)))
        return false;
    row.end->next = row.exits;
    place.unplaced = &row.exits;
    return snet_compile(compiler, body, place, last->matched, next);
}

/* The body is compiled in the order in which add_tasks met its initialisers. */
void snet_place_initialiser(const weir_net *net, struct snet_place place, struct snet_step *at,
                            struct snet_step *next)
{
    struct snet_step *exit = *place.unplaced;
    *place.unplaced = exit->next;
    exit->matched = next;

    struct snet_vertex *vertex = (struct snet_vertex *)exit->vertex;
    vertex->is_source = vertex->is_sink = false;
    vertex->inner_frames = place.frames - (vertex->frames - 1);
    vertex->pin_scope = place.pin_scope;
    vertex->pin =
        place.pin < 0 && !place.pin_scope && (net->box.flags & WEIR_ON_FIRST_RANK) ? 0 : place.pin;

    /* A record that comes here fails the run, as at a filter that it does not match. */
    at->kind = SNET_STEP_FILTER;
    at->term = net;
    at->next = next;
}
