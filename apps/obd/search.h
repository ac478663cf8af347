/* Running a cascade over every window of a piece of the pyramid. */
#ifndef APPS_OBD_SEARCH_H
#define APPS_OBD_SEARCH_H

#include "objects.h"
#include "pyramid.h"

typedef struct search_task {
    const pyramid_options *options;
    const cascade *cascade;
    int kind;      /* for the hits */
    bool portable; /* leave AVX2 unused; the hits are the same */
} search_task;

/* Appends the hits, in the image's pixels. Returns false without memory. */
bool search_piece(const search_task *task, const void *piece, size_t size, object_list *hits);

#endif
