/* Nothing here depends on the scale of the weights. The temperature is steered by the share of bad
 * moves that are taken, and a node's price for overload rises for as long as it is overloaded. */
#include "mapper/best.h"
#include "mapper/cut/moves.h"

#include <math.h>

enum { THRESHOLDS = 256 };

/* The heat ends at this share of where it began. */
static const double COOLING = 0.03;

/* An end with overload gives way to a placement seen earlier that fits and costs this much more. */
static const double COST_OF_RELIEF = 0.02;

typedef struct annealer {
    cut_state *state;
    mapper_run *run;
    double temperature;
    /* Of a unit beyond a limit: a row of nodes for the weight, and one for each constraint. */
    double *price;
    size_t price_count;
    double least_price;
    int uphill_tried, uphill_taken;
    mapper_best best; /* of the placements that overload no node */
    double best_cost;
    float threshold[THRESHOLDS]; /* quantiles of the exponential distribution */
} annealer;

static inline double fine_for(const annealer *annealer, int node, double more)
{
    const cut_state *state = annealer->state;
    return annealer->price[node] * (cut_excess(state, node, more) - cut_excess(state, node, 0));
}

static double constraint_fines(const annealer *annealer, int vertex, int source, int target)
{
    const cut_state *state = annealer->state;
    int count = state->level->constraint_count;
    const double *weights = mapper_constraints(state->level, vertex);
    double fines = 0;
    for (int i = 0; i < count; i++) {
        const double *price = annealer->price + (size_t)(1 + i) * state->problem->nodes;
        fines += price[source] * (cut_constraint_excess(state, source, i, -weights[i]) -
                                  cut_constraint_excess(state, source, i, 0)) +
                 price[target] * (cut_constraint_excess(state, target, i, weights[i]) -
                                  cut_constraint_excess(state, target, i, 0));
    }
    return fines;
}

static inline uint32_t scale(uint64_t bits, int width, int limit)
{
    return (uint32_t)((bits & ((UINT64_C(1) << width) - 1)) * (uint64_t)limit >> width);
}

static inline void try_move(annealer *annealer, int vertex, int target, double rise, unsigned luck)
{
    cut_state *state = annealer->state;
    double weight = state->level->weight[vertex];
    double fines =
        fine_for(annealer, state->placement[vertex], -weight) + fine_for(annealer, target, weight);
    if (state->level->constraint_count)
        fines += constraint_fines(annealer, vertex, state->placement[vertex], target);
    bool taken = rise + fines < annealer->temperature * annealer->threshold[luck % THRESHOLDS];
    bool uphill = rise > 0 && fines >= 0;
    annealer->uphill_tried += uphill;
    annealer->uphill_taken += uphill && taken;
    if (!taken)
        return;
    cut_move(state, vertex, target);
    mapper_best_note_move(&annealer->best, vertex);
    if (!state->overloaded && state->cost < annealer->best_cost) {
        annealer->best_cost = state->cost;
        mapper_best_update(&annealer->best, state->placement);
    }
}

/* One random number picks the vertex, the node and the threshold. */
static inline void try_across_border(annealer *annealer)
{
    cut_state *state = annealer->state;
    uint64_t bits = base_random(&annealer->run->random);
    int vertex = state->border[scale(bits >> 32, 32, state->border_size)];
    const cut_vertex *entry = &state->vertices[vertex];
    const cut_tie *tie = cut_ties(state, vertex) + scale(bits >> 8, 24, entry->tie_count);
    double rise =
        state->problem->cost ? -cut_gain(state, vertex, tie->node) : entry->inner - tie->bytes;
    try_move(annealer, vertex, tie->node, rise, (unsigned)bits);
}

/* This opens empty nodes, and moves vertices that have no edges. */
static void try_anywhere(annealer *annealer)
{
    cut_state *state = annealer->state;
    int vertex = mapper_random_below(annealer->run, state->level->count);
    int target = mapper_random_below(annealer->run, state->problem->nodes);
    if (state->level->pin[vertex] == MAPPER_ANYWHERE && target != state->placement[vertex])
        try_move(annealer, vertex, target, -cut_gain(state, vertex, target),
                 (unsigned)base_random(&annealer->run->random));
}

static inline void adjust_price(const annealer *annealer, double *price, double excess)
{
    *price = excess > 0 ? mapper_min(*price * 1.05, annealer->least_price * 1e18)
                        : mapper_max(*price * 0.95, annealer->least_price);
}

static void adjust(annealer *annealer, double heat)
{
    const cut_state *state = annealer->state;
    double *price = annealer->price;
    for (int node = 0; node < state->problem->nodes; node++)
        adjust_price(annealer, price++, cut_excess(state, node, 0));
    for (int i = 0; i < state->level->constraint_count; i++)
        for (int node = 0; node < state->problem->nodes; node++)
            adjust_price(annealer, price++, cut_constraint_excess(state, node, i, 0));
    double expected = heat * annealer->uphill_tried;
    if (expected >= 4 || annealer->uphill_taken >= 8) {
        annealer->temperature *= annealer->uphill_taken > expected ? 0.95 : 1.05;
        annealer->uphill_tried = annealer->uphill_taken = 0;
    }
}

/* The geometric mean of the cost of a sample of the moves across the border. */
static double typical_rise(const annealer *annealer)
{
    const cut_state *state = annealer->state;
    double sum = 0;
    int count = 0;
    for (int i = 0; i < 64 && state->border_size; i++) {
        int vertex = state->border[mapper_random_below(annealer->run, state->border_size)];
        double gain = cut_gain(state, vertex, cut_ties(state, vertex)->node);
        if (gain != 0) {
            sum += log(fabs(gain));
            count++;
        }
    }
    int arcs = mapper_arc_count(state->level);
    return count ? exp(sum / count) : arcs ? 2 * mapper_level_total_bytes(state->level) / arcs : 1;
}

static void prepare(annealer *annealer, double heat)
{
    const cut_state *state = annealer->state;
    double rise = typical_rise(annealer);
    double weight = mapper_max(state->problem->total_weight / state->level->count, 1e-100);
    annealer->temperature = 0.5 * rise / -log(heat);
    annealer->least_price = 0.02 * rise / weight;
    for (size_t i = 0; i < annealer->price_count; i++)
        annealer->price[i] = 1.5 * rise / weight;
    for (int i = 0; i < THRESHOLDS; i++)
        annealer->threshold[i] = -logf(((float)i + 0.5F) / THRESHOLDS);
}

static void return_to_best(annealer *annealer)
{
    for (int i = 0; i < annealer->best.strayed_count; i++) {
        int vertex = annealer->best.strayed[i], node = annealer->best.placement[vertex];
        if (node != annealer->state->placement[vertex])
            cut_move(annealer->state, vertex, node);
    }
}

bool cut_anneal(cut_state *state, mapper_run *run, cut_schedule schedule)
{
    annealer annealer = {.state = state, .run = run};
    mapper_pool *pool = mapper_pool_new();
    annealer.price_count = (size_t)state->problem->nodes * (1 + state->level->constraint_count);
    MAPPER_ARRAY(pool, annealer.price, annealer.price_count);
    bool ready = mapper_best_init(&annealer.best, pool, state->placement, state->level->count);
    annealer.best_cost = INFINITY;
    if (ready)
        prepare(&annealer, schedule.heat);
    /* Prices and the temperature are adjusted after each batch of tries. */
    int batch = 32 + 8 * state->problem->nodes;
    int strays = batch / (state->problem->cost ? 4 : 8);
    double batches = schedule.sweeps * (state->border_size + 8) / batch;
    int64_t began = state->work;
    for (int64_t done = 0; ready; done++) {
        double progress =
            mapper_max((double)done / batches, (double)(state->work - began) / schedule.most_work);
        if (progress >= 1 || (done % 64 == 0 && mapper_out_of_time(run)))
            break;
        for (int i = 0; i < batch && state->border_size; i++)
            try_across_border(&annealer);
        for (int i = 0; i < strays; i++)
            try_anywhere(&annealer);
        state->work += (state->problem->cost ? 8 : 3) * batch;
        adjust(&annealer, schedule.heat * pow(COOLING, progress));
    }
    if (ready && annealer.best_cost < state->cost * (1 + COST_OF_RELIEF * (state->overloaded > 0)))
        return_to_best(&annealer);
    mapper_pool_free(pool);
    return ready;
}
