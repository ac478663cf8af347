/* The three algorithms of Verbelen et al., "Graph partitioning algorithms for optimizing software
 * deployment in mobile cloud computing": MLKL (section 4.2), SA (4.3) and KLSA (4.4). */
#include "mapper/cut/heap.h"
#include "mapper/cut/moves.h"
#include "mapper/hierarchy.h"

#include <math.h>
#include <string.h>

/* A pass gives up this many mean edges above its best. The paper has 1,500 for a mean of 200. */
static const double CUTOFF_EDGES = 7.5;

/* Table 1 of the paper. */
static const double FIRST_ACCEPTANCE = 0.627, COOLING = 0.908, FROZEN_ACCEPTANCE = 0.02;
enum { EPOCH_FACTOR = 50, FROZEN_EPOCHS = 5 };
enum { MOST_EPOCHS = 500 };

/* Backtracking for some tens of microseconds settles the tight packings of a few tasks. */
enum { PACKING_PATIENCE = 10000 };

/* An overload of one mean vertex counts as this many times the first temperature. */
static const double OVERLOAD_WORTH = 4;

/* Measured: a random move takes this many steps, and annealing freezes after about this many
 * epochs. */
enum { STEPS_FOR_A_TRY = 4, USUAL_EPOCHS = 60 };

/* Turns the state's work, of which a unit takes about a third of a step, into steps of the run. */
static void charge(cut_state *state, mapper_run *run)
{
    run->steps += state->work / 3;
    state->work %= 3;
}

/* Heavy-edge matching, as a mapper_clusterer. */
static int match_heavy_edges(const mapper_level *level, const mapper_clustering *rules,
                             mapper_run *run, int *parent)
{
    mapper_pool *pool = mapper_pool_new();
    int *order, count = MAPPER_ARRAY(pool, order, level->count) ? 0 : -1;
    if (order)
        mapper_shuffle(run, order, level->count);
    memset(parent, -1, level->count * sizeof *parent);
    for (int i = 0; order && i < level->count; i++) {
        int vertex = order[i], mate = vertex;
        if (parent[vertex] >= 0)
            continue;
        double heaviest = 0;
        for (int arc = level->first[vertex]; arc < level->first[vertex + 1]; arc++) {
            int other = level->to[arc];
            if (parent[other] < 0 && level->bytes[arc] > heaviest &&
                level->weight[vertex] + level->weight[other] < rules->most_weight &&
                level->pin[vertex] == level->pin[other] &&
                (!rules->side || rules->side[vertex] == rules->side[other])) {
                heaviest = level->bytes[arc];
                mate = other;
            }
        }
        parent[vertex] = parent[mate] = count++;
    }
    mapper_pool_free(pool);
    return count;
}

typedef struct kl_move {
    int vertex, node;
    double gain;
    int preference; /* among equal gains: for a node with room, then for one that is not empty */
} kl_move;

typedef struct kl {
    cut_state *state;
    mapper_run *run;
    cut_heap heap; /* the vertices that may still move, by their best gain */
    kl_move *history;
    double cutoff;
} kl;

/* While a node is overloaded, only moves that leave less overload are allowed. */
static void offer_moves(const kl *kl, int vertex, bool relieving, kl_move *best)
{
    const cut_state *state = kl->state;
    int source = state->placement[vertex], nodes = state->problem->nodes;
    int offset = mapper_random_below(kl->run, nodes);
    double here = cut_cost_on(state, vertex, source);
    kl->run->steps += 2 + nodes * (3 + state->vertices[vertex].tie_count) / 6;
    for (int i = 0; i < nodes; i++) {
        int node = (offset + i) % nodes;
        double room = cut_room(state, node) - state->level->weight[vertex];
        if (node == source || (relieving && room <= cut_room(state, source)))
            continue;
        kl_move move = {vertex, node, here - cut_cost_on(state, vertex, node),
                        2 * (room >= 0) + (state->load[node] > 0)};
        if (move.gain > best->gain ||
            (move.gain == best->gain && move.preference > best->preference))
            *best = move;
    }
}

static void rank_vertex(kl *kl, int vertex)
{
    kl_move best = {.vertex = -1, .gain = -INFINITY};
    offer_moves(kl, vertex, false, &best);
    cut_heap_set(&kl->heap, vertex, best.gain);
}

static kl_move select_move(const kl *kl)
{
    const cut_state *state = kl->state;
    kl_move best = {.vertex = -1, .gain = -INFINITY};
    if (!state->overloaded && kl->heap.size)
        offer_moves(kl, kl->heap.entries[1].vertex, false, &best);
    for (int slot = 1; state->overloaded && slot <= kl->heap.size; slot++) {
        const struct cut_heap_entry *entry = &kl->heap.entries[slot];
        if (entry->key >= best.gain && cut_room(state, state->placement[entry->vertex]) < 0)
            offer_moves(kl, entry->vertex, true, &best);
    }
    kl->run->steps += state->overloaded ? kl->heap.size / 4 : 0;
    return best;
}

static mapper_score running_score(const cut_state *state)
{
    mapper_score score = {0, state->cost};
    for (int node = 0; state->overloaded && node < state->problem->nodes; node++)
        score.first += mapper_max(-cut_room(state, node), 0);
    return score;
}

/* The inner loop of Algorithm 2. */
static bool kl_pass_improves(kl *kl)
{
    cut_state *state = kl->state;
    const mapper_level *level = state->level;
    for (int v = 0; v < level->count && mapper_steps_left(kl->run); v++)
        if (level->pin[v] == MAPPER_ANYWHERE)
            rank_vertex(kl, v);
    mapper_score before = cut_score(state), best = running_score(state);
    int made = 0, kept = 0;
    for (kl_move move; (move = select_move(kl)).vertex >= 0 && !mapper_out_of_time(kl->run);) {
        if (!state->overloaded && ((kept && kept == made && move.gain <= 0) ||
                                   state->cost - move.gain > best.second + kl->cutoff))
            break;
        kl->history[made++] = (kl_move){move.vertex, state->placement[move.vertex], 0, 0};
        cut_heap_remove(&kl->heap, move.vertex);
        cut_move(state, move.vertex, move.node);
        charge(state, kl->run);
        for (int arc = level->first[move.vertex]; arc < level->first[move.vertex + 1]; arc++)
            if (kl->heap.slot[level->to[arc]])
                rank_vertex(kl, level->to[arc]);
        if (mapper_is_better(running_score(state), best)) {
            best = running_score(state);
            kept = made;
        }
    }
    while (made-- > kept)
        cut_move(state, kl->history[made].vertex, kl->history[made].node);
    cut_heap_clear(&kl->heap);
    return mapper_is_better(cut_score(state), before);
}

static bool refine_by_kl(cut_state *state, mapper_run *run, mapper_pool *pool)
{
    const mapper_level *tasks = &state->problem->tasks;
    kl kl = {state, run,
             .cutoff = CUTOFF_EDGES * 2 * mapper_level_total_bytes(tasks) /
                       mapper_max(mapper_arc_count(tasks), 1)};
    MAPPER_ARRAY(pool, kl.history, state->level->count);
    if (!cut_heap_init(&kl.heap, pool, state->level->count))
        return false;
    while (kl_pass_improves(&kl))
        continue;
    return true;
}

/* Its node is the vertex's own if the vertex is pinned. */
static kl_move random_move(const cut_state *state, mapper_run *run)
{
    int vertex = mapper_random_below(run, state->level->count), nodes = state->problem->nodes;
    int node = state->placement[vertex];
    if (state->level->pin[vertex] == MAPPER_ANYWHERE)
        node = (node + 1 + mapper_random_below(run, nodes - 1)) % nodes;
    run->steps += STEPS_FOR_A_TRY;
    return (kl_move){vertex, node, cut_gain(state, vertex, node), 0};
}

static double first_temperature(const cut_state *state, mapper_run *run)
{
    double loss = 0;
    int losses = 0;
    for (int i = 0; i < 1000 && mapper_steps_left(run); i++) {
        double gain = random_move(state, run).gain;
        loss -= mapper_min(gain, 0);
        losses += gain < 0;
    }
    return losses ? -loss / losses / log(FIRST_ACCEPTANCE) : 1;
}

/* The paper divides both gains and overloads by the temperature, as if they had one unit. `worth`
 * converts an overload, so that the result does not depend on how demands are measured. */
static bool accepts(const cut_state *state, mapper_run *run, kl_move move, double temperature,
                    double worth)
{
    double room = cut_room(state, move.node) - state->level->weight[move.vertex];
    if (move.node == state->placement[move.vertex] || (room < 0 && move.gain < 0))
        return false;
    double exponent = room < 0 ? room * worth : move.gain;
    return exponent >= 0 || base_random_unit(&run->random) < exp(exponent / temperature);
}

/* Algorithm 3. Moves that change nothing do not count as accepted, or it would never freeze.
 * It usually freezes with some nodes overloaded, so those are relieved at the end. */
static bool refine_by_annealing(cut_state *state, mapper_run *run, mapper_pool *pool)
{
    int count = state->level->count, *best_placement;
    if (!MAPPER_ARRAY(pool, best_placement, count))
        return false;
    memcpy(best_placement, state->placement, count * sizeof(int));
    mapper_score best = running_score(state);
    double temperature = first_temperature(state, run);
    double worth =
        OVERLOAD_WORTH * temperature * count / mapper_max(state->problem->total_weight, 1e-100);
    int64_t length = (int64_t)EPOCH_FACTOR * count * (state->problem->nodes - 1);
    /* Under a step limit the epochs shrink, so that it still cools and leaves half for the rest. */
    int64_t affordable = mapper_steps_left(run) / 2 / USUAL_EPOCHS / (2 * STEPS_FOR_A_TRY) + 1;
    if (length > affordable)
        length = affordable;
    /* Rounding can pass for progress, so the epochs have a limit, far below any useful warmth. */
    for (int epoch = 0, frozen = 0;
         epoch < MOST_EPOCHS && frozen < FROZEN_EPOCHS && !mapper_out_of_time(run); epoch++) {
        int64_t accepted = 0;
        state->cost = cut_score(state).second;
        run->steps += count;
        for (int64_t i = 0;
             i < length && mapper_steps_left(run) && (i % 65536 || !mapper_out_of_time(run)); i++) {
            kl_move move = random_move(state, run);
            if (!accepts(state, run, move, temperature, worth))
                continue;
            cut_move(state, move.vertex, move.node);
            charge(state, run);
            accepted += move.gain != 0;
            mapper_score score = running_score(state);
            if (mapper_is_better(score, (mapper_score){best.first, best.second * (1 - 1e-9)})) {
                best = score;
                memcpy(best_placement, state->placement, count * sizeof(int));
                run->steps += count / 64;
                frozen = 0;
            }
        }
        frozen += (double)accepted <= FROZEN_ACCEPTANCE * (double)length;
        temperature *= COOLING;
    }
    if (!cut_polish(state, run, 0))
        return false;
    if (!mapper_is_better(running_score(state), best)) {
        memcpy(state->placement, best_placement, count * sizeof(int));
        cut_state_reset(state);
    }
    return true;
}

/* A search that was cut short may have left nodes overloaded. Single moves relieve them if they
 * can, and otherwise any packing that fits will do. */
static bool make_fit(cut_state *state, mapper_run *run, mapper_pool *pool)
{
    int count = state->level->count, *packed;
    if (!MAPPER_ARRAY(pool, packed, count) || !cut_polish(state, run, 0))
        return false;
    if (!state->overloaded)
        return true;
    cut_packing packing = cut_pack(state->problem, state->level, PACKING_PATIENCE, packed);
    if (packing == CUT_PACKED) {
        memcpy(state->placement, packed, count * sizeof *packed);
        cut_state_reset(state);
    }
    return packing != CUT_NO_MEMORY;
}

static bool visit(const cut_problem *problem, mapper_tier *tier, bool coarsest, mapper_run *run)
{
    mapper_algorithm algorithm = run->options->algorithm;
    if (coarsest && !problem->from &&
        cut_pack(problem, &tier->level, 0, tier->placement) == CUT_NO_MEMORY)
        return false;
    mapper_pool *pool = mapper_pool_new();
    cut_state state;
    bool done = cut_state_init(&state, pool, problem, &tier->level, tier->placement);
    if (done)
        cut_state_reset(&state);
    if (done && coarsest && algorithm != MAPPER_MLKL)
        done = refine_by_annealing(&state, run, pool);
    if (done && algorithm != MAPPER_SA)
        done = refine_by_kl(&state, run, pool);
    if (done && state.overloaded && tier->level.count == problem->tasks.count &&
        mapper_out_of_time(run))
        done = make_fit(&state, run, pool);
    if (done)
        run->score = cut_score(&state);
    charge(&state, run);
    mapper_pool_free(pool);
    return done;
}

bool cut_published(const void *opaque, mapper_run *run)
{
    const cut_problem *problem = opaque;
    int count = problem->tasks.count;
    if (problem->from)
        memcpy(run->placement, problem->from, count * sizeof(int));
    mapper_clustering rules = {problem->capacity[problem->by_capacity[problem->nodes - 1]],
                               run->options->algorithm == MAPPER_SA ? count : problem->nodes,
                               problem->from};
    mapper_hierarchy hierarchy;
    if (!mapper_coarsen(&hierarchy, &problem->tasks, run->placement, match_heavy_edges, &rules, 2,
                        run))
        return false;
    bool done = visit(problem, mapper_coarsest(&hierarchy), true, run);
    while (mapper_uncoarsen(&hierarchy))
        done = done && visit(problem, mapper_coarsest(&hierarchy), false, run);
    return done;
}
