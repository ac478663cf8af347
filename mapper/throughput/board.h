/* A placement under search, and the congestion on it.
 *
 * The board has a target period. A resource that takes longer than that is congested, and pays its
 * price for each unit of load above its limit. Unlike the period, the sum of those fines changes
 * with nearly every move, so a search has something to follow. */
#ifndef MAPPER_THROUGHPUT_BOARD_H
#define MAPPER_THROUGHPUT_BOARD_H

#include "mapper/throughput/loads.h"

typedef struct throughput_resource {
    double load, limit, price;
    int slot; /* in the list of congested resources, or -1 */
    int ring; /* one of the vertices on a node or the edges on a link, or -1 */
} throughput_resource;

typedef struct throughput_ring_link {
    int previous, next;
} throughput_ring_link;

typedef struct throughput_board {
    const throughput_problem *problem;
    const mapper_level *level;
    int *placement;
    double target;
    throughput_resource *resources;
    int *congested, congested_count;
    double traffic;
    double inertia; /* of the vertices that are away from home */
    int away;       /* their number */

    /* An edge is known by the lower of its two arcs. */
    int *twin;
    throughput_ring_link *vertex_links, *edge_links;
    throughput_change *changes;
    double *scratch; /* for each resource */
} throughput_board;

/* The board works on `placement` in place. It needs a target before anything else. */
bool throughput_board_init(throughput_board *board, mapper_pool *pool,
                           const throughput_problem *problem, const mapper_level *level,
                           int *placement);
void throughput_board_set_target(throughput_board *board, double period);

/* Takes up a placement that was changed from outside. Prices stay. */
void throughput_board_reset(throughput_board *board);

void throughput_board_move(throughput_board *board, const throughput_group *group, int target);

/* Each call gives the next vertex on a node, or the next edge on a link, whichever way its bytes
 * go; -1 if there is none. */
int throughput_board_next(throughput_board *board, int resource);

static inline double throughput_fine_for(const throughput_resource *resource, double more)
{
    double excess = resource->load - resource->limit;
    return resource->price * (mapper_max(excess + more, 0) - mapper_max(excess, 0));
}

/* The same for `bytes` more on a link, of which `sent` go from `from` to `to`. */
static inline double throughput_fine_on_link(const throughput_board *board, int from, int to,
                                             double bytes, double sent)
{
    int link = throughput_link(board->problem, from, to);
    if (!board->problem->duplex)
        return throughput_fine_for(&board->resources[link], bytes);
    return throughput_fine_for(&board->resources[link], sent) +
           throughput_fine_for(&board->resources[link ^ 1], bytes - sent);
}

/* Leaving took the traffic with the target off the link to it, and what stays behind comes on. */
static inline double throughput_fine_behind(const throughput_board *board,
                                            const throughput_group *group, int target)
{
    int source = group->node, link = throughput_link(board->problem, source, target);
    throughput_resource there = board->resources[link];
    if (!board->problem->duplex) {
        there.load -= group->bytes[target];
        return throughput_fine_for(&there, group->bytes[source]);
    }
    throughput_resource back = board->resources[link ^ 1];
    there.load -= group->sent[target];
    back.load -= throughput_group_received(group, target);
    return throughput_fine_for(&there, throughput_group_received(group, source)) +
           throughput_fine_for(&back, group->sent[source]);
}

/* How the fines change when the group leaves its node, and when it then arrives at another. An
 * arrival that costs `enough` or more may be given as any such value. */
double throughput_fine_to_leave(const throughput_board *board, const throughput_group *group);

static inline double throughput_fine_to_arrive(const throughput_board *board,
                                               const throughput_group *group, int target,
                                               double enough)
{
    const throughput_resource *resources = board->resources;
    int nodes = board->problem->nodes;
    double fine = throughput_fine_behind(board, group, target) +
                  throughput_fine_for(&resources[target], throughput_group_seconds(group, target));
    if (board->problem->has_nic)
        fine += throughput_fine_for(&resources[throughput_nic(nodes, target)],
                                    throughput_group_nic_bytes(group, target));
    for (int i = 0; i < group->spread && fine < enough; i++) {
        int other = group->partners[i];
        if (other != target)
            fine += throughput_fine_on_link(board, target, other, group->bytes[other],
                                            group->sent[other]);
    }
    return fine;
}

#endif
