/* Running a cascade over every window of a piece of the pyramid. */
#ifndef APPS_OBD_SEARCH_H
#define APPS_OBD_SEARCH_H

#include "integral.h"
#include "objects.h"

/* Memory that is kept from one search to the next. Starts out zeroed. */
typedef struct searcher {
    integral tables;
    struct placed_node *nodes;
    struct window_run *runs;
    size_t node_capacity, run_capacity;
    object_list hits; /* of the latest search, in the image's pixels */
} searcher;

typedef struct search_task {
    const pyramid_options *options;
    const cascade *cascade;
    int kind;      /* for the hits */
    bool portable; /* leave AVX2 unused; the hits are the same */
} search_task;

/* Returns false without memory. */
bool search_piece(searcher *searcher, const search_task *task, const void *piece, size_t size);

void searcher_free(searcher *searcher);

#endif
