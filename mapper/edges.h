/* Ranking the edges of a level, and joining vertices along them. */
#ifndef MAPPER_EDGES_H
#define MAPPER_EDGES_H

#include "mapper/level.h"

/* A number to sort by, and what it belongs to. */
typedef struct mapper_ranked {
    double key;
    int vertex, arc;
} mapper_ranked;

/* Greatest key first; ties by vertex and arc. */
void mapper_rank(mapper_ranked *items, int count);

/* Each edge once, as the arc from its lower vertex, with its bytes as the key. Not yet sorted. */
mapper_ranked *mapper_list_edges(const mapper_level *level, mapper_pool *pool);

/* The root of `vertex` in a forest in which roots are their own leaders. */
static inline int mapper_find_root(int *leader, int vertex)
{
    while (leader[vertex] != vertex)
        vertex = leader[vertex] = leader[leader[vertex]];
    return vertex;
}

#endif
