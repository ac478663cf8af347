#include "mapper/cut/heap.h"
#include "mapper/cut/moves.h"

#include <math.h>

enum { MOST_PASSES = 3, MOST_EVENING_PASSES = 10 };

typedef struct choice {
    int target; /* -1 for none */
    double gain;
} choice;

/* Which moves may relieve a broken limit. Each is tried only if those before it were not enough. */
typedef enum relief { INTO_ROOM, LESSENING_EXCESS, TOWARD_SHARES } relief;

typedef struct polisher {
    cut_state *state;
    mapper_run *run;
    cut_heap heap;
    int roomiest; /* a node to offer to any vertex while relieving, else -1 */
    relief relief;
    int64_t last_work;
    bool *locked;
    struct {
        int vertex, source;
    } * history;
} polisher;

/* By squares, so that a large excess is split into small ones, which other moves can remove. */
static bool evens_out(const cut_state *state, int vertex, int target)
{
    int source = state->placement[vertex];
    double before =
        cut_squared_excess(state, source, vertex, 0) + cut_squared_excess(state, target, vertex, 0);
    return before > 0 && cut_squared_excess(state, source, vertex, -1) +
                                 cut_squared_excess(state, target, vertex, 1) <
                             before * (1 - 1e-9);
}

/* Whether the move lowers the sum of the squares of the constraints' loads. Such a move can make
 * room for another, as when a node is full in one constraint and has space in a second. */
static bool nears_shares(const cut_state *state, int vertex, int target)
{
    size_t count = state->level->constraint_count;
    const double *weights = mapper_constraints(state->level, vertex);
    const double *from = state->constraint_load + state->placement[vertex] * count;
    const double *to = state->constraint_load + target * count;
    double fall = 0;
    for (size_t i = 0; i < count; i++) {
        double scale = state->problem->constraint_scale[i];
        fall += weights[i] * scale * (from[i] - to[i] - weights[i]) * scale;
    }
    return fall > 0;
}

static inline bool is_allowed(const polisher *polisher, int vertex, int node)
{
    const cut_state *state = polisher->state;
    int source = state->placement[vertex];
    double weight = state->level->weight[vertex];
    if (polisher->relief != INTO_ROOM)
        return (polisher->relief == TOWARD_SHARES ? nears_shares : evens_out)(state, vertex, node);
    if (cut_room(state, node) < weight || state->load[source] - weight < state->problem->least)
        return false;
    for (int i = 0; i < state->level->constraint_count; i++)
        if (cut_constraint_excess(state, node, i, mapper_constraints(state->level, vertex)[i]) > 0)
            return false;
    return true;
}

static inline void offer(const polisher *polisher, int vertex, int node, double gain, choice *best)
{
    const cut_state *state = polisher->state;
    if ((gain > best->gain ||
         (gain == best->gain && cut_room(state, node) > cut_room(state, best->target))) &&
        is_allowed(polisher, vertex, node))
        *best = (choice){node, gain};
}

/* The best move to a node with room. */
static choice choose(const polisher *polisher, int vertex)
{
    cut_state *state = polisher->state;
    const cut_vertex *entry = &state->vertices[vertex];
    const cut_tie *ties = cut_ties(state, vertex);
    int source = state->placement[vertex];
    choice best = {-1, -INFINITY};
    if (state->level->pin[vertex] != MAPPER_ANYWHERE)
        return best;
    state->work += 6 + entry->tie_count;
    if (state->problem->cost) {
        double here = cut_cost_on(state, vertex, source);
        for (int node = 0; node < state->problem->nodes; node++)
            if (node != source)
                offer(polisher, vertex, node, here - cut_cost_on(state, vertex, node), &best);
        state->work += state->problem->nodes * (1 + entry->tie_count / 2);
        return best;
    }
    for (int i = 0; i < entry->tie_count; i++)
        offer(polisher, vertex, ties[i].node, ties[i].bytes - entry->inner, &best);
    if (best.target < 0 && polisher->roomiest >= 0 && polisher->roomiest != source)
        offer(polisher, vertex, polisher->roomiest, -entry->inner, &best);
    /* With several constraints, the node with the most room may have none of the right kind. */
    if (best.target < 0 && polisher->relief != INTO_ROOM && state->level->constraint_count &&
        (polisher->relief == TOWARD_SHARES || cut_squared_excess(state, source, vertex, -1) <
                                                  cut_squared_excess(state, source, vertex, 0))) {
        for (int node = 0; node < state->problem->nodes; node++)
            if (node != source)
                offer(polisher, vertex, node, -entry->inner, &best);
        state->work += state->problem->nodes;
    }
    return best;
}

/* While relieving, a loss counts for each unit of weight that it takes off the node. */
static double key_of(const polisher *polisher, int vertex, choice choice)
{
    return polisher->roomiest >= 0 && choice.gain < 0
               ? choice.gain / polisher->state->level->weight[vertex]
               : choice.gain;
}

static bool may_move(const polisher *polisher, int vertex)
{
    const cut_state *state = polisher->state;
    if (polisher->roomiest < 0)
        return !polisher->locked[vertex] && state->vertices[vertex].tie_count;
    return (polisher->relief != INTO_ROOM || cut_room(state, state->placement[vertex]) < 0) &&
           state->level->weight[vertex] > 0;
}

static void enqueue(polisher *polisher, int vertex)
{
    choice best = may_move(polisher, vertex) ? choose(polisher, vertex) : (choice){-1, 0};
    if (best.target < 0)
        cut_heap_remove(&polisher->heap, vertex);
    else
        cut_heap_set(&polisher->heap, vertex, key_of(polisher, vertex, best));
}

/* Makes the best move in the heap and returns its vertex, or -1. Keys grow stale as nodes fill. */
static int make_best_move(polisher *polisher, int *source)
{
    const mapper_level *level = polisher->state->level;
    while (polisher->heap.size) {
        double key = polisher->heap.entries[1].key;
        int vertex = cut_heap_pop(&polisher->heap);
        choice best = may_move(polisher, vertex) ? choose(polisher, vertex) : (choice){-1, 0};
        if (best.target < 0)
            continue;
        if (key_of(polisher, vertex, best) < key) {
            cut_heap_set(&polisher->heap, vertex, key_of(polisher, vertex, best));
            continue;
        }
        *source = polisher->state->placement[vertex];
        polisher->locked[vertex] = polisher->roomiest < 0;
        cut_move(polisher->state, vertex, best.target);
        for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++)
            enqueue(polisher, level->to[arc]);
        return vertex;
    }
    return -1;
}

static void find_roomiest(polisher *polisher)
{
    cut_state *state = polisher->state;
    polisher->roomiest = 0;
    for (int node = 1; node < state->problem->nodes; node++)
        if (cut_room(state, node) > cut_room(state, polisher->roomiest))
            polisher->roomiest = node;
    state->work += state->problem->nodes / 4;
}

/* Returns whether anything moved. */
static bool relieve(polisher *polisher)
{
    cut_state *state = polisher->state;
    bool moved = false;
    find_roomiest(polisher);
    for (int v = 0; v < state->level->count; v++)
        enqueue(polisher, v);
    for (int vertex, source;
         state->overloaded && (vertex = make_best_move(polisher, &source)) >= 0;) {
        moved = true;
        if (state->placement[vertex] == polisher->roomiest)
            find_roomiest(polisher);
    }
    cut_heap_clear(&polisher->heap);
    polisher->roomiest = -1;
    return moved;
}

/* Relieving full nodes does nothing for one that is too light, or full in a constraint. */
static void even_out(polisher *polisher, relief relief)
{
    const cut_state *state = polisher->state;
    polisher->relief = relief;
    for (int pass = 0; pass < MOST_EVENING_PASSES && state->overloaded; pass++)
        if (!relieve(polisher))
            break;
    polisher->relief = INTO_ROOM;
}

/* Moves each vertex at most once, then returns to the best placement on the way. */
static bool pass_improves(polisher *polisher)
{
    cut_state *state = polisher->state;
    int offset = mapper_random_below(polisher->run, state->border_size);
    for (int i = 0; i < state->border_size; i++)
        enqueue(polisher, state->border[(offset + i) % state->border_size]);
    int patience = 20 + (int)mapper_min(state->border_size * 0.2, 1000), made = 0, kept = 0;
    double before = state->cost, best = before;
    for (int vertex, source; made < kept + patience && state->work < polisher->last_work &&
                             (vertex = make_best_move(polisher, &source)) >= 0;) {
        polisher->history[made].vertex = vertex;
        polisher->history[made++].source = source;
        if (state->cost < best) {
            best = state->cost;
            kept = made;
        }
    }
    while (made--) {
        polisher->locked[polisher->history[made].vertex] = false;
        if (made >= kept)
            cut_move(state, polisher->history[made].vertex, polisher->history[made].source);
    }
    cut_heap_clear(&polisher->heap);
    return best < before * (1 - 1e-4);
}

bool cut_polish(cut_state *state, mapper_run *run, double most_work)
{
    polisher polisher = {.state = state, .run = run, .roomiest = -1};
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, polisher.locked, state->level->count);
    MAPPER_ARRAY(pool, polisher.history, state->level->count);
    bool ready = cut_heap_init(&polisher.heap, pool, state->level->count);
    if (ready && state->overloaded)
        relieve(&polisher);
    if (ready && (state->problem->least > 0 || state->level->constraint_count))
        even_out(&polisher, LESSENING_EXCESS);
    if (ready && state->level->constraint_count)
        even_out(&polisher, TOWARD_SHARES);
    polisher.last_work = state->work + (int64_t)most_work;
    for (int pass = 0; ready && pass < MOST_PASSES && state->work < polisher.last_work; pass++)
        if (!pass_improves(&polisher))
            break;
    mapper_pool_free(pool);
    return ready;
}
