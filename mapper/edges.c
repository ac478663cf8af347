#include "mapper/edges.h"

#include <stdlib.h>

static int greatest_first(const void *left, const void *right)
{
    const mapper_ranked *a = left, *b = right;
    if (a->key != b->key)
        return a->key > b->key ? -1 : 1;
    return a->vertex != b->vertex ? a->vertex - b->vertex : a->arc - b->arc;
}

void mapper_rank(mapper_ranked *items, int count)
{
    qsort(items, (size_t)count, sizeof *items, greatest_first);
}

mapper_ranked *mapper_list_edges(const mapper_level *level, mapper_pool *pool)
{
    mapper_ranked *edges;
    MAPPER_ARRAY(pool, edges, mapper_arc_count(level) / 2);
    for (int v = 0, count = 0; edges && v < level->count; v++)
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++)
            if (v < level->to[arc])
                edges[count++] = (mapper_ranked){level->bytes[arc], v, arc};
    return edges;
}
