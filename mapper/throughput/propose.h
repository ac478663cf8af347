/* Finding a good move that starts from one vertex.
 *
 * Moving a single task usually cuts the heavy streams around it. So a group grows from the vertex
 * along its heaviest edges, and is priced for other nodes at each size. */
#ifndef MAPPER_THROUGHPUT_PROPOSE_H
#define MAPPER_THROUGHPUT_PROPOSE_H

#include "mapper/run.h"
#include "mapper/throughput/board.h"

/* The cost of a move is its change in fines, plus that in traffic, plus that in inertia times
 * `move_cost`. */
typedef struct throughput_proposer {
    const throughput_board *board;
    mapper_run *run;
    double move_cost;
    int most_away;
    int64_t work; /* done so far; a unit is a few nanoseconds */

    throughput_group group;
    int *frontier, frontier_size; /* neighbours on the group's node that may join it */
    double *pull;                 /* for each vertex, its traffic with the group if it is there */
    double *inertia;              /* for each node, of the members that have their home there */
    int *natives, homed;          /* for each node the number of those, and their total */
} throughput_proposer;

bool throughput_proposer_init(throughput_proposer *proposer, mapper_pool *pool,
                              const throughput_board *board, mapper_run *run);

/* Looks for the cheapest move of up to `most` vertices that costs less than `*cost`. Returns its
 * target and leaves it in the group and `*cost`; or returns -1. */
int throughput_propose(throughput_proposer *proposer, int vertex, int most, double *cost);

#endif
