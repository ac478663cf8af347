/* The steps from which `auto` builds a cut. */
#ifndef MAPPER_CUT_MOVES_H
#define MAPPER_CUT_MOVES_H

#include "mapper/cut/state.h"

/* Fills the placement from scratch, growing one node after another around its pins or a random
 * vertex. Nodes may end up overloaded. */
bool cut_grow(cut_state *state, mapper_run *run);

typedef struct cut_schedule {
    double heat;      /* the share of moves for the worse that are taken at first */
    double sweeps;    /* tries of each vertex on the border */
    double most_work; /* it cools faster if the sweeps would take more */
} cut_schedule;

/* Capacities are soft, so nodes may end up slightly overloaded. */
bool cut_anneal(cut_state *state, mapper_run *run, cut_schedule schedule);

/* Brings nodes within their limits as far as single moves can, and then lowers the cost by passes
 * of Fiduccia and Mattheyses's kind that break no limit. The passes stop after `most_work`. */
bool cut_polish(cut_state *state, mapper_run *run, double most_work);

/* Lets pairs of nodes trade all their vertices, where that lowers the cost. */
bool cut_swap_nodes(cut_state *state);

/* Improves a tiny problem's placement by branch and bound. */
bool cut_exhaust(const cut_problem *problem, int64_t steps, int *placement, mapper_score *score);

typedef enum cut_packing { CUT_PACKED, CUT_IMPOSSIBLE, CUT_GAVE_UP, CUT_NO_MEMORY } cut_packing;

/* Looks for any placement within the capacities, whatever it costs. It tries first fit by falling
 * weight, and then backtracks for up to `patience` steps. Every vertex gets a node in any case. */
cut_packing cut_pack(const cut_problem *problem, const mapper_level *level, int64_t patience,
                     int *placement);

#endif
