#include "mapper/throughput/board.h"

/* Stands for no limit, and still gives 0 when taken from itself. */
static const double UNLIMITED = 1e300;

static void ring_insert(throughput_ring_link *links, int *ring, int item)
{
    if (*ring < 0) {
        links[item] = (throughput_ring_link){item, item};
        *ring = item;
        return;
    }
    links[item] = (throughput_ring_link){links[*ring].previous, *ring};
    links[links[item].previous].next = links[*ring].previous = item;
}

static void ring_remove(throughput_ring_link *links, int *ring, int item)
{
    throughput_ring_link link = links[item];
    links[link.previous].next = link.next;
    links[link.next].previous = link.previous;
    if (*ring == item)
        *ring = link.next == item ? -1 : link.next;
}

/* Both directions of a duplex link use the ring of the first. */
static int *ring_of(throughput_board *board, int resource)
{
    bool second = board->problem->duplex && resource >= 2 * board->problem->nodes && resource % 2;
    return &board->resources[resource - second].ring;
}

int throughput_board_next(throughput_board *board, int resource)
{
    int *ring = ring_of(board, resource), item = *ring;
    if (item >= 0)
        *ring =
            (resource < board->problem->nodes ? board->vertex_links : board->edge_links)[item].next;
    return item;
}

static int *link_ring(throughput_board *board, int a, int b)
{
    return ring_of(board, throughput_link(board->problem, a, b));
}

/* Each arc from a lower vertex waits in the row of its higher one, until that row is reached. */
static bool find_twins(const mapper_level *level, int *twin)
{
    mapper_pool *scratch = mapper_pool_new();
    struct {
        int vertex, arc;
    } * waiting;
    int *waiting_count, *arc_to;
    MAPPER_ARRAY(scratch, waiting, mapper_arc_count(level));
    MAPPER_ARRAY(scratch, waiting_count, level->count);
    MAPPER_ARRAY(scratch, arc_to, level->count);
    bool ready = !mapper_pool_failed(scratch);
    for (int v = 0; ready && v < level->count; v++) {
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++) {
            int other = level->to[arc];
            arc_to[other] = arc;
            if (other > v) {
                int slot = level->first[other] + waiting_count[other]++;
                waiting[slot].vertex = v;
                waiting[slot].arc = arc;
            }
        }
        for (int slot = level->first[v]; slot < level->first[v] + waiting_count[v]; slot++) {
            twin[waiting[slot].arc] = arc_to[waiting[slot].vertex];
            twin[arc_to[waiting[slot].vertex]] = waiting[slot].arc;
        }
    }
    mapper_pool_free(scratch);
    return ready;
}

static void count_if_away(throughput_board *board, int vertex, int sign)
{
    const mapper_level *level = board->level;
    if (level->home && level->home[vertex] != MAPPER_ANYWHERE &&
        level->home[vertex] != board->placement[vertex]) {
        board->inertia += sign * level->inertia[vertex];
        board->away += sign;
    }
}

static void note_congestion(throughput_board *board, int number)
{
    throughput_resource *resource = &board->resources[number];
    if (resource->load > resource->limit && resource->slot < 0) {
        resource->slot = board->congested_count++;
        board->congested[resource->slot] = number;
    } else if (resource->load <= resource->limit && resource->slot >= 0) {
        int last = board->congested[--board->congested_count];
        board->congested[resource->slot] = last;
        board->resources[last].slot = resource->slot;
        resource->slot = -1;
    }
}

void throughput_board_reset(throughput_board *board)
{
    const mapper_level *level = board->level;
    throughput_sum_loads(board->problem, level, board->placement, board->scratch);
    board->traffic = board->inertia = 0;
    board->away = board->congested_count = 0;
    for (int number = 0; number < board->problem->resources; number++) {
        throughput_resource *resource = &board->resources[number];
        resource->load = board->scratch[number];
        resource->slot = resource->ring = -1;
        note_congestion(board, number);
    }
    for (int v = 0; v < level->count; v++) {
        int node = board->placement[v];
        ring_insert(board->vertex_links, &board->resources[node].ring, v);
        count_if_away(board, v, 1);
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++) {
            int other = board->placement[level->to[arc]];
            if (other != node && arc < board->twin[arc]) {
                ring_insert(board->edge_links, link_ring(board, node, other), arc);
                board->traffic += level->bytes[arc];
            }
        }
    }
}

bool throughput_board_init(throughput_board *board, mapper_pool *pool,
                           const throughput_problem *problem, const mapper_level *level,
                           int *placement)
{
    *board = (throughput_board){.problem = problem, .level = level, .placement = placement};
    MAPPER_ARRAY(pool, board->resources, problem->resources);
    MAPPER_ARRAY(pool, board->congested, problem->resources);
    MAPPER_ARRAY(pool, board->scratch, problem->resources);
    MAPPER_ARRAY(pool, board->changes, throughput_most_changes(problem));
    MAPPER_ARRAY(pool, board->vertex_links, level->count);
    MAPPER_ARRAY(pool, board->edge_links, mapper_arc_count(level));
    MAPPER_ARRAY(pool, board->twin, mapper_arc_count(level));
    if (mapper_pool_failed(pool) || !find_twins(level, board->twin))
        return false;
    throughput_board_reset(board);
    return true;
}

void throughput_board_set_target(throughput_board *board, double period)
{
    board->target = period;
    for (int number = 0; number < board->problem->resources; number++) {
        double pace = board->problem->pace[number];
        board->resources[number].limit = pace > 0 ? period / pace : UNLIMITED;
        note_congestion(board, number);
    }
}

static void move_vertex(throughput_board *board, int vertex, int target)
{
    const mapper_level *level = board->level;
    int source = board->placement[vertex];
    for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++) {
        int other = board->placement[level->to[arc]];
        int edge = arc < board->twin[arc] ? arc : board->twin[arc];
        if (other != source)
            ring_remove(board->edge_links, link_ring(board, source, other), edge);
        if (other != target)
            ring_insert(board->edge_links, link_ring(board, target, other), edge);
    }
    ring_remove(board->vertex_links, &board->resources[source].ring, vertex);
    ring_insert(board->vertex_links, &board->resources[target].ring, vertex);
    count_if_away(board, vertex, -1);
    board->placement[vertex] = target;
    count_if_away(board, vertex, 1);
}

void throughput_board_move(throughput_board *board, const throughput_group *group, int target)
{
    int count = throughput_list_changes(group, target, board->changes);
    for (const throughput_change *change = board->changes; count--; change++) {
        board->resources[change->resource].load += change->load;
        note_congestion(board, change->resource);
    }
    board->traffic += group->bytes[group->node] - group->bytes[target];
    for (int i = 0; i < group->size; i++)
        move_vertex(board, group->members[i], target);
}

double throughput_fine_to_leave(const throughput_board *board, const throughput_group *group)
{
    const throughput_resource *resources = board->resources;
    int nodes = board->problem->nodes, source = group->node;
    double fine = throughput_fine_for(&resources[source], -throughput_group_seconds(group, source));
    if (board->problem->has_nic)
        fine += throughput_fine_for(&resources[throughput_nic(nodes, source)],
                                    -throughput_group_nic_bytes(group, source));
    for (int i = 0; i < group->spread; i++) {
        int other = group->partners[i];
        fine += throughput_fine_on_link(board, source, other, -group->bytes[other],
                                        -group->sent[other]);
    }
    return fine;
}
