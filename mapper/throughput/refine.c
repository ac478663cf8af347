/* The search aims at a period a little below the best so far, and anneals the traffic plus the
 * fines for missing that aim. A resource that stays congested gets dearer until some move relieves
 * it, even at another's expense, and all prices sink back with time. */
#include "mapper/throughput/refine.h"

#include "mapper/best.h"
#include "mapper/throughput/propose.h"

#include <math.h>
#include <string.h>

typedef struct search {
    const throughput_problem *problem;
    const mapper_level *level;
    const throughput_effort *effort;
    mapper_run *run;
    throughput_board board;
    throughput_proposer proposer;
    double floor;    /* no placement of this level has a shorter period */
    double unit;     /* a typical cost of a move */
    double ambition; /* how far the target is from the best towards the floor */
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
                       : throughput_board_next(&search->board, throughput_link(nodes, node, other));
        if (edge >= 0)
            return search->level->to[search->board.placement[search->level->to[edge]] == node
                                         ? edge
                                         : search->board.twin[edge]];
    }
    return throughput_board_next(&search->board, node);
}

static int vertex_at(search *search, int resource)
{
    int nodes = search->problem->nodes;
    if (resource >= 2 * nodes)
        return end_of(search, throughput_board_next(&search->board, resource));
    if (base_random_unit(&search->run->random) < 0.5)
        return vertex_at_border(search, resource % nodes);
    int vertex = throughput_board_next(&search->board, resource % nodes);
    /* Traffic also falls when a neighbour comes over. */
    int degree = vertex < 0 ? 0 : mapper_degree(search->level, vertex);
    if (degree && mapper_random_below(search->run, 4) == 0)
        return search->level
            ->to[search->level->first[vertex] + mapper_random_below(search->run, degree)];
    return vertex;
}

static void step(search *search)
{
    throughput_board *board = &search->board;
    mapper_run *run = search->run;
    bool focused = board->congested_count && base_random_unit(&run->random) < 0.8;
    int resource = focused ? board->congested[mapper_random_below(run, board->congested_count)]
                           : mapper_random_below(run, search->problem->nodes);
    int vertex = vertex_at(search, resource);
    int most = 1 << mapper_random_below(run, 4);
    if (mapper_random_below(run, 32) == 0)
        most *= 8;
    double cost = -search->temperature * logf((float)base_random_unit(&run->random) + 1e-30F);
    int target = vertex < 0 ? -1 : throughput_propose(&search->proposer, vertex, most, &cost);
    search->proposer.work += 12;
    if (target >= 0) {
        move(search, target);
        keep_if_best(search);
    }
    if (focused && board->resources[resource].slot >= 0)
        board->resources[resource].price = mapper_min(board->resources[resource].price * 1.05,
                                                      search->least_price[resource] * 1e12);
}

static void lower_prices(search *search)
{
    for (int number = 0; number < search->problem->resources; number++) {
        throughput_resource *resource = &search->board.resources[number];
        if (resource->slot < 0)
            resource->price = mapper_max(resource->price * 0.9, search->least_price[number]);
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

static void prepare(search *search)
{
    const throughput_problem *problem = search->problem;
    const mapper_level *level = search->level;
    search->floor = problem->least_period;
    for (int v = 0; v < level->count; v++)
        if (throughput_task_period(problem, level, v, search->board.placement[v]) > search->floor)
            search->floor = mapper_max(search->floor, throughput_vertex_floor(problem, level, v));
    search->unit = typical_edge(search);
    if (level->home) {
        search->proposer.move_cost = 0.5 * (problem->total_bytes > 0 ? problem->total_bytes : 1);
        search->unit += search->proposer.move_cost / problem->tasks.count;
    }
    if (search->effort->most_away)
        search->proposer.most_away = search->effort->most_away;
    search->score = (mapper_score){exact_period(search), side_costs(search)};
    if (search->floor <= 0)
        search->floor = 1e-12 * search->score.first;
    double seconds = mapper_max(mapper_level_total_weight(level) / level->count, 1e-100);
    for (int number = 0; number < problem->resources; number++) {
        search->least_price[number] =
            number < problem->nodes ? 0.1 * search->unit / seconds / level->slowness[number] : 1;
        search->board.resources[number].price = search->least_price[number] * 4;
    }
    search->ambition = 0.5;
}

static bool is_finished(const search *search)
{
    return search->proposer.work >= search->effort->work || mapper_out_of_time(search->run) ||
           (search->effort->ceiling > 0
                ? search->score.second <= 0
                : search->score.first <=
                      mapper_max(search->floor * (1 + 1e-9), search->effort->goal));
}

static void run_search(search *search)
{
    const throughput_effort *effort = search->effort;
    bool tidying = effort->ceiling > 0;
    int round = 100 + search->problem->resources * 0.5;
    int64_t patience = effort->work / 16, aimed_at = 0;
    if (is_finished(search))
        return;
    if (tidying)
        aim(search, effort->ceiling);
    else
        aim_lower(search);
    while (!is_finished(search)) {
        double progress = (double)search->proposer.work / (double)effort->work;
        search->temperature = search->unit * effort->heat * pow(0.1, progress);
        for (int i = 0; i < round && (tidying || search->board.congested_count); i++)
            step(search);
        lower_prices(search);
        bool reached = search->score.first <= search->board.target * (1 + 1e-9);
        if (tidying || (!reached && search->board.congested_count &&
                        search->proposer.work - aimed_at < patience))
            continue;
        double gap = log(search->score.first / search->floor);
        search->ambition = reached
                               ? mapper_min(search->ambition * 1.5, 0.5)
                               : mapper_max(search->ambition * 0.5, mapper_min(0.1, 0.01 / gap));
        aimed_at = search->proposer.work;
        aim_lower(search);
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
        prepare(&search);
        run_search(&search);
        memcpy(placement, search.best.placement, level->count * sizeof *placement);
        throughput_sum_loads(problem, level, placement, search.board.scratch);
        *score = (mapper_score){throughput_period(problem, level, placement, search.board.scratch),
                                search.score.second};
    }
    mapper_pool_free(pool);
    return ready;
}
