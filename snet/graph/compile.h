/* Shared by the files that compile a net. */
#ifndef SNET_GRAPH_COMPILE_H
#define SNET_GRAPH_COMPILE_H

#include "base/words.h"
#include "snet/graph/graph.h"
#include "snet/net/table.h"

/* What surrounds the term being compiled. */
struct snet_place {
    const struct snet_scope *scope, *pin_scope;
    const struct snet_scope *farm; /* one that spans the ranks, and places all but the sinks */
    const struct snet_region *region;
    struct snet_step **unplaced; /* for initialisers.c */
    uint32_t frames, loop_level;
    int pin;
};

static inline struct snet_place snet_pinned_to(struct snet_place place, int rank)
{
    place.pin = rank;
    place.pin_scope = place.farm = NULL;
    return place;
}

struct snet_compiler {
    struct snet_graph *graph;
    struct base_words vertices;
    struct snet_step *steps;
    struct snet_table names;
    weir_error *error;
};

/* Zeroed memory that lasts as long as the graph. These two return NULL with the error set. */
void *snet_graph_allocate(struct snet_compiler *compiler, size_t size);

/* `name`, with "~2", "~3" and so on after it if the scope has that name already. */
const char *snet_unique_name(struct snet_compiler *compiler, const struct snet_scope *scope,
                             const char *name);

/* lanes.c, for a scope that has tasks in it. */
uint64_t snet_count_lanes(const struct snet_graph *graph, const weir_net *net,
                          const struct snet_place *place);
bool snet_spans_ranks(const weir_net *net, const struct snet_place *place);

/* Makes `at` the start of `net`, whose outputs go to `next`. */
bool snet_compile(struct snet_compiler *compiler, const weir_net *net, struct snet_place place,
                  struct snet_step *at, struct snet_step *next);

bool snet_compile_box(struct snet_compiler *compiler, const weir_net *net, struct snet_place place,
                      struct snet_step *at, struct snet_step *next);

struct snet_step *snet_add_step(struct snet_compiler *compiler, enum snet_step_kind kind,
                                const weir_net *term);

/* ---- field_keys.c. These do nothing for a scope that needs nothing, and return false with the
 * error set. The last two put a step before `*next`. */
bool snet_label_field_key(struct snet_compiler *compiler, struct snet_scope *scope);
bool snet_carry_key(struct snet_compiler *compiler, const struct snet_scope *scope,
                    struct snet_step **next);
bool snet_drop_key(struct snet_compiler *compiler, const struct snet_scope *scope,
                   struct snet_step **next);

/* ---- initialisers.c */

/* snet_compile for the body of a split or star, and for an initialiser that is met in it. */
bool snet_compile_body(struct snet_compiler *compiler, const weir_net *body,
                       struct snet_place place, struct snet_step *at, struct snet_step *next);
void snet_place_initialiser(const weir_net *net, struct snet_place place, struct snet_step *at,
                            struct snet_step *next);

#endif
