#include "mapper/cut/heap.h"
#include "mapper/cut/moves.h"

#include <math.h>

enum { MOST_PASSES = 3 };

typedef struct choice {
    int target; /* -1 for none */
    double gain;
} choice;

typedef struct polisher {
    cut_state *state;
    mapper_run *run;
    cut_heap heap;
    int roomiest; /* a node to offer to any vertex while relieving, else -1 */
    int64_t last_work;
    bool *locked;
    struct {
        int vertex, source;
    } * history;
} polisher;

static inline void offer(const cut_state *state, int vertex, int node, double gain, choice *best)
{
    if (cut_room(state, node) >= state->level->weight[vertex] &&
        (gain > best->gain ||
         (gain == best->gain && cut_room(state, node) > cut_room(state, best->target))))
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
                offer(state, vertex, node, here - cut_cost_on(state, vertex, node), &best);
        state->work += state->problem->nodes * (1 + entry->tie_count / 2);
        return best;
    }
    for (int i = 0; i < entry->tie_count; i++)
        offer(state, vertex, ties[i].node, ties[i].bytes - entry->inner, &best);
    if (best.target < 0 && polisher->roomiest >= 0 && polisher->roomiest != source)
        offer(state, vertex, polisher->roomiest, -entry->inner, &best);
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
    return cut_room(state, state->placement[vertex]) < 0 && state->level->weight[vertex] > 0;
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

static void relieve(polisher *polisher)
{
    cut_state *state = polisher->state;
    find_roomiest(polisher);
    for (int v = 0; v < state->level->count; v++)
        enqueue(polisher, v);
    for (int vertex, source;
         state->overloaded && (vertex = make_best_move(polisher, &source)) >= 0;)
        if (state->placement[vertex] == polisher->roomiest)
            find_roomiest(polisher);
    cut_heap_clear(&polisher->heap);
    polisher->roomiest = -1;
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
    polisher.last_work = state->work + (int64_t)most_work;
    for (int pass = 0; ready && pass < MOST_PASSES && state->work < polisher.last_work; pass++)
        if (!pass_improves(&polisher))
            break;
    mapper_pool_free(pool);
    return ready;
}
