/* The search aims at a period a little below the best so far, and anneals the traffic plus the
 * fines for missing that aim. A resource that stays congested gets dearer until some move relieves
 * it, even at another's expense, and all prices sink back with time. */
#include "mapper/throughput/refine.h"

#include "mapper/best.h"
#include "mapper/throughput/propose.h"

#include <math.h>
#include <string.h>

/* The share of the steps that start at a congested resource. Each raises its price if it stays so,
 * and after each round of steps the other prices fall. */
static const double FOCUS = 0.8, PRICE_RISE = 1.07, PRICE_FALL = 0.9;

/* The temperature starts at this share of a typical edge, and ends at this share of that. */
static const double HEAT = 0.4, COOLING = 0.1;

/* A target that is missed for this share of the work gives way to a nearer one. */
static const double PATIENCE = 1.0 / 16;
static const double MOST_AMBITION = 0.5;

/* For each resource, vertex and arc; measured. */
enum { STEPS_TO_PREPARE = 2 };

typedef struct search {
    const throughput_problem *problem;
    const mapper_level *level;
    const throughput_effort *effort;
    mapper_run *run;
    throughput_board board;
    throughput_proposer proposer;
    double floor;       /* no placement of this level has a shorter period */
    double unit;        /* a typical cost of a move */
    double ambition;    /* how far the target is from the best towards the floor */
    int64_t aimed_at;   /* the work done when the target was set */
    int64_t first_step; /* the run's count when the work began */
    double temperature;
    double *least_price;
    int blocker; /* the resource that last kept a placement from being the best */

    mapper_best best;
    mapper_score score; /* of the best */
} search;

static double side_costs(const search *search)
{
    return search->board.traffic + search->proposer.move_cost * search->board.inertia;
}

static double time_of(const search *search, int resource)
{
    return search->board.resources[resource].load * search->problem->pace[resource];
}

static double exact_period(search *search)
{
    for (int resource = 0; resource < search->problem->resources; resource++)
        search->board.scratch[resource] = search->board.resources[resource].load;
    search->proposer.work += (search->problem->resources + search->level->count) / 2;
    return throughput_period(search->problem, search->level, search->board.placement,
                             search->board.scratch);
}

static void keep_as_best(search *search, double period)
{
    search->score = (mapper_score){period, side_costs(search)};
    mapper_best_update(&search->best, search->board.placement);
}

/* Tasks never take longer than the target, so any congested resource sets the period. */
static void keep_if_best(search *search)
{
    const throughput_board *board = &search->board;
    if (search->effort->ceiling > 0) {
        if (!board->congested_count &&
            side_costs(search) < search->score.second - 1e-9 * search->unit)
            keep_as_best(search, board->target);
        return;
    }
    double enough = search->score.first * (1 - 1e-9), period = 0;
    if (time_of(search, search->blocker) >= enough)
        return;
    for (int i = 0; i < board->congested_count && period < enough; i++) {
        search->blocker = board->congested[i];
        period = mapper_max(period, time_of(search, search->blocker));
        search->proposer.work++;
    }
    if (period < enough)
        keep_as_best(search, board->congested_count ? period : exact_period(search));
}

static void move(search *search, int target)
{
    const throughput_group *group = &search->proposer.group;
    throughput_board_move(&search->board, group, target);
    for (int i = 0; i < group->size; i++) {
        int vertex = group->members[i];
        search->proposer.work += 8 + 3 * mapper_degree(search->level, vertex);
        mapper_best_note_move(&search->best, vertex);
    }
}

/* Takes a vertex off a node on which one of its tasks alone would miss the target. */
static void evict(search *search, int vertex)
{
    throughput_group *group = &search->proposer.group;
    throughput_group_start(group, vertex);
    double least = INFINITY;
    int target = -1;
    for (int node = 0; node < search->problem->nodes; node++) {
        if (throughput_group_task_period(group, node) > search->board.target)
            continue;
        double fine = throughput_fine_to_arrive(&search->board, group, node, least);
        if (target < 0 || fine < least) {
            least = fine;
            target = node;
        }
    }
    move(search, target);
}

static void aim(search *search, double period)
{
    const mapper_level *level = search->level;
    throughput_board_set_target(&search->board, period);
    for (int v = 0; v < level->count; v++)
        if (throughput_task_period(search->problem, level, v, search->board.placement[v]) > period)
            evict(search, v);
    search->proposer.work += search->problem->resources + level->count / 2;
    keep_if_best(search);
}

static void aim_lower(search *search)
{
    double best = search->score.first;
    search->aimed_at = search->proposer.work;
    aim(search, mapper_max(best * pow(search->floor / best, search->ambition), search->floor));
}

static int end_of(search *search, int edge)
{
    bool far = mapper_random_below(search->run, 2);
    return search->level->to[far ? edge : search->board.twin[edge]];
}

/* A vertex on some link of `node`, or on the node if a few tries find none. */
static int vertex_at_border(search *search, int node)
{
    int nodes = search->problem->nodes;
    for (int tries = 0; tries < 4; tries++) {
        int other = mapper_random_below(search->run, nodes);
        int edge = other == node
                       ? -1
                       : throughput_board_next(&search->board,
                                               throughput_link(search->problem, node, other));
        if (edge >= 0)
            return search->level->to[search->board.placement[search->level->to[edge]] == node
                                         ? edge
                                         : search->board.twin[edge]];
    }
    return throughput_board_next(&search->board, node);
}

/* A vertex whose move may relieve the resource, or -1. */
static int vertex_at(search *search, int resource)
{
    const mapper_level *level = search->level;
    int nodes = search->problem->nodes;
    if (resource >= 2 * nodes)
        return end_of(search, throughput_board_next(&search->board, resource));
    if (mapper_random_below(search->run, 2))
        return vertex_at_border(search, resource % nodes);
    int vertex = throughput_board_next(&search->board, resource % nodes);
    /* Traffic also falls when a neighbour comes over. */
    int degree = vertex < 0 ? 0 : mapper_degree(level, vertex);
    if (degree && mapper_random_below(search->run, 4) == 0)
        return level->to[level->first[vertex] + mapper_random_below(search->run, degree)];
    return vertex;
}

/* Up to 8 vertices, and now and then up to 64. */
static int random_group_size(mapper_run *run)
{
    int size = 1 << mapper_random_below(run, 4);
    return mapper_random_below(run, 32) ? size : 8 * size;
}

static void step(search *search)
{
    throughput_board *board = &search->board;
    mapper_run *run = search->run;
    bool focused = board->congested_count && base_random_unit(&run->random) < FOCUS;
    int number = focused ? board->congested[mapper_random_below(run, board->congested_count)]
                         : mapper_random_below(run, search->problem->nodes);
    int vertex = vertex_at(search, number), size = random_group_size(run);
    double cost = -search->temperature * logf((float)base_random_unit(&run->random) + 1e-30F);
    int target = vertex < 0 ? -1 : throughput_propose(&search->proposer, vertex, size, &cost);
    search->proposer.work += 12;
    if (target >= 0) {
        move(search, target);
        keep_if_best(search);
    }
    throughput_resource *resource = &board->resources[number];
    if (focused && resource->slot >= 0)
        resource->price =
            mapper_min(resource->price * PRICE_RISE, search->least_price[number] * 1e12);
}

static void lower_prices(search *search, double fall)
{
    for (int number = 0; number < search->problem->resources; number++) {
        throughput_resource *resource = &search->board.resources[number];
        if (resource->slot < 0)
            resource->price = mapper_max(resource->price * fall, search->least_price[number]);
    }
    search->proposer.work += search->problem->resources / 2;
}

/* The geometric mean of the edges that are cut, or else of all. */
static double typical_edge(const search *search)
{
    const mapper_level *level = search->level;
    const int *placement = search->board.placement;
    double sum = 0;
    int count = 0;
    for (int v = 0; v < level->count; v++) {
        for (int arc = level->first[v]; arc < level->first[v + 1]; arc++) {
            int other = level->to[arc];
            if (other > v && (search->board.traffic == 0 || placement[other] != placement[v])) {
                sum += log(level->bytes[arc]);
                count++;
            }
        }
    }
    return count ? exp(sum / count) : 1;
}

static double find_floor(const search *search)
{
    const throughput_problem *problem = search->problem;
    const mapper_level *level = search->level;
    double floor = problem->least_period;
    for (int v = 0; v < level->count; v++)
        if (throughput_task_period(problem, level, v, search->board.placement[v]) > floor)
            floor = mapper_max(floor, throughput_vertex_floor(problem, level, v));
    return floor > 0 ? floor : 1e-12 * search->score.first;
}

/* At the least, a byte too many counts as one more byte of traffic, and a vertex too many as a
 * quarter of an edge. */
static void set_prices(search *search)
{
    const mapper_level *level = search->level;
    double seconds = mapper_max(mapper_level_total_weight(level) / level->count, 1e-100);
    for (int number = 0; number < search->problem->resources; number++) {
        search->least_price[number] = number < search->problem->nodes
                                          ? search->unit / 4 / (seconds * level->slowness[number])
                                          : 1;
        search->board.resources[number].price = 4 * search->least_price[number];
    }
}

static void prepare(search *search)
{
    const throughput_problem *problem = search->problem;
    search->unit = typical_edge(search);
    if (search->level->home) {
        search->proposer.move_cost = throughput_cost_of_moving(problem);
        search->unit += search->proposer.move_cost / problem->tasks.count;
    }
    if (search->effort->most_away)
        search->proposer.most_away = search->effort->most_away;
    search->score = (mapper_score){exact_period(search), side_costs(search)};
    search->floor = find_floor(search);
    search->ambition = MOST_AMBITION;
    set_prices(search);
}

static bool is_finished(const search *search)
{
    const throughput_effort *effort = search->effort;
    if (search->proposer.work >= effort->work || mapper_out_of_time(search->run))
        return true;
    if (effort->ceiling > 0)
        return search->score.second <= 0;
    return search->score.first <= mapper_max(search->floor * (1 + 1e-9), effort->goal);
}

/* Aims further after a success and nearer after a failure, down to 1% or a tenth of the way. */
static void review_target(search *search)
{
    bool reached =
        search->score.first <= search->board.target * (1 + 1e-9) || !search->board.congested_count;
    if (!reached && (double)(search->proposer.work - search->aimed_at) <
                        PATIENCE * (double)search->effort->work)
        return;
    double least = mapper_min(0.1, 0.01 / log(search->score.first / search->floor));
    search->ambition = reached ? mapper_min(search->ambition * 1.5, MOST_AMBITION)
                               : mapper_max(search->ambition / 2, least);
    aim_lower(search);
}

static void run_search(search *search)
{
    const throughput_effort *effort = search->effort;
    bool tidying = effort->ceiling > 0;
    int round = 100 + search->problem->resources / 2;
    /* With few resources each takes many rises in a round, and prices would soon drown the traffic
     * that tidying is about. */
    double fall = pow(PRICE_FALL, tidying ? 1 + 140.0 / search->problem->resources : 1);
    if (tidying)
        aim(search, effort->ceiling);
    else
        aim_lower(search);
    while (!is_finished(search)) {
        double progress = (double)search->proposer.work / (double)effort->work;
        search->temperature = HEAT * search->unit * pow(COOLING, progress);
        for (int i = 0; i < round && (tidying || search->board.congested_count); i++)
            step(search);
        lower_prices(search, fall);
        if (!tidying)
            review_target(search);
        search->run->steps = search->first_step + search->proposer.work / THROUGHPUT_WORK_IN_A_STEP;
    }
}

bool throughput_refine(const throughput_problem *problem, const mapper_level *level,
                       const throughput_effort *effort, mapper_run *run, int *placement,
                       mapper_score *score)
{
    search search = {.problem = problem, .level = level, .effort = effort, .run = run};
    mapper_pool *pool = mapper_pool_new();
    MAPPER_ARRAY(pool, search.least_price, problem->resources);
    bool ready = mapper_best_init(&search.best, pool, placement, level->count) &&
                 throughput_board_init(&search.board, pool, problem, level, placement) &&
                 throughput_proposer_init(&search.proposer, pool, &search.board, run);
    if (ready) {
        search.first_step = run->steps += STEPS_TO_PREPARE * throughput_level_size(problem, level);
        prepare(&search);
        if (!is_finished(&search))
            run_search(&search);
        memcpy(placement, search.best.placement, level->count * sizeof *placement);
        throughput_sum_loads(problem, level, placement, search.board.scratch);
        *score = (mapper_score){throughput_period(problem, level, placement, search.board.scratch),
                                search.score.second};
    }
    mapper_pool_free(pool);
    return ready;
}
