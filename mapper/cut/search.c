/* Running the search that the options ask for. */
#include "base/error.h"
#include "mapper/cut/problem.h"

int cut_check_algorithm(const mapper_options *options, weir_error *error)
{
    if (options->algorithm == MAPPER_CA || options->algorithm == MAPPER_KLA)
        return base_usage(error, "ca and kla are for the throughput objective");
    return WEIR_OK;
}

/* Makes pins hold, and deals out the tasks that have no node. */
static bool set_start(cut_problem *problem, mapper_pool *pool, const int *from)
{
    int *start;
    problem->from = MAPPER_ARRAY(pool, start, problem->tasks.count);
    for (int v = 0; start && v < problem->tasks.count; v++) {
        start[v] = problem->tasks.pin[v] == MAPPER_ANYWHERE ? from[v] : problem->tasks.pin[v];
        if (start[v] == MAPPER_ANYWHERE)
            start[v] = v % problem->nodes;
    }
    return start;
}

bool cut_search(const cut_problem *problem, const mapper_options *options, int *placement)
{
    mapper_search *search = options->algorithm == MAPPER_AUTO ? cut_auto : cut_published;
    mapper_pool *pool = mapper_pool_new();
    cut_problem started = *problem;
    bool done = pool && (!options->from || set_start(&started, pool, options->from)) &&
                mapper_best_of_runs(search, &started, problem->tasks.count, options, placement);
    mapper_pool_free(pool);
    return done;
}
