#include "mapper/cut/moves.h"
#include "mapper/edges.h"

typedef struct packer {
    const cut_problem *problem;
    mapper_ranked *items; /* the free vertices, heaviest first; `arc` is the rank of its node */
    int count;
    double *load; /* by rank of capacity */
    int64_t steps;
} packer;

static double room_at(const packer *packer, int rank)
{
    return packer->problem->capacity[packer->problem->by_capacity[rank]] - packer->load[rank];
}

/* The first node after `tried` that has room, or -1. One with the same room as that would only
 * fail in the same way. */
static int next_fit(packer *packer, double weight, int tried)
{
    for (int rank = tried + 1; rank < packer->problem->nodes; rank++) {
        packer->steps++;
        double room = room_at(packer, rank);
        if (room >= weight && (tried < 0 || room != room_at(packer, tried)))
            return rank;
    }
    return -1;
}

static void put(packer *packer, mapper_ranked *item, int rank)
{
    item->arc = rank;
    packer->load[rank] += item->key;
}

static cut_packing backtrack(packer *packer, int64_t patience)
{
    int placed = 0, tried = -1;
    cut_packing result = CUT_PACKED;
    for (bool first_descent = true; placed < packer->count && result == CUT_PACKED;) {
        mapper_ranked *item = &packer->items[placed];
        int rank = next_fit(packer, item->key, tried);
        tried = -1;
        if (first_descent)
            packer->steps = 0;
        if (rank >= 0) {
            put(packer, item, rank);
            placed++;
        } else if (placed == 0 || packer->steps >= patience) {
            result = placed ? CUT_GAVE_UP : CUT_IMPOSSIBLE;
        } else {
            first_descent = false;
            item = &packer->items[--placed];
            tried = item->arc;
            packer->load[tried] -= item->key;
            packer->steps++;
        }
    }
    for (; placed < packer->count; placed++) {
        int roomiest = 0;
        for (int rank = 1; rank < packer->problem->nodes; rank++)
            if (room_at(packer, rank) > room_at(packer, roomiest))
                roomiest = rank;
        put(packer, &packer->items[placed], roomiest);
    }
    return result;
}

cut_packing cut_pack(const cut_problem *problem, const mapper_level *level, int64_t patience,
                     int *placement)
{
    packer packer = {.problem = problem};
    mapper_pool *pool = mapper_pool_new();
    int *rank_of;
    MAPPER_ARRAY(pool, packer.items, level->count);
    MAPPER_ARRAY(pool, packer.load, problem->nodes);
    if (!MAPPER_ARRAY(pool, rank_of, problem->nodes)) {
        mapper_pool_free(pool);
        return CUT_NO_MEMORY;
    }
    for (int rank = 0; rank < problem->nodes; rank++)
        rank_of[problem->by_capacity[rank]] = rank;
    for (int v = 0; v < level->count; v++) {
        placement[v] = level->pin[v];
        if (level->pin[v] == MAPPER_ANYWHERE)
            packer.items[packer.count++] = (mapper_ranked){level->weight[v], v, 0};
        else
            packer.load[rank_of[level->pin[v]]] += level->weight[v];
    }
    mapper_rank(packer.items, packer.count);
    cut_packing result = backtrack(&packer, patience);
    for (int i = 0; i < packer.count; i++)
        placement[packer.items[i].vertex] = problem->by_capacity[packer.items[i].arc];
    mapper_pool_free(pool);
    return result;
}
