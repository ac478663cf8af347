#include "mapper/options.h"

#include "base/error.h"
#include "base/suggest.h"

#include <math.h>
#include <string.h>

/* In the order of the enumerations. */
static const char *const objectives[] = {"throughput", "cut", NULL};
static const char *const algorithms[] = {"auto", "sa", "ca", "kla", "mlkl", "klsa", NULL};

/* Returns the place of `name` among the choices, where NULL is the first; or -1. */
static int choose(const char *what, const char *name, const char *const *choices, weir_error *error)
{
    for (int i = 0; choices[i]; i++)
        if (!name || strcmp(name, choices[i]) == 0)
            return i;
    base_usage(error, "there is no %s \"%.100s\"%s", what, name,
               base_did_you_mean(base_suggest(name, choices)).text);
    return -1;
}

mapper_algorithm mapper_algorithm_named(const char *name)
{
    int algorithm = choose("algorithm", name, algorithms, NULL);
    return algorithm < 0 ? MAPPER_AUTO : (mapper_algorithm)algorithm;
}

int mapper_read_options(const weir_map_options *given, mapper_options *options, weir_error *error)
{
    weir_map_options known = WEIR_MAP_OPTIONS_INIT;
    if (given && given->size < sizeof given->size)
        return base_usage(error, "the options have no size; start from WEIR_MAP_OPTIONS_INIT");
    if (given)
        memcpy(&known, given, given->size < sizeof known ? given->size : sizeof known);
    int objective = choose("objective", known.objective, objectives, error);
    int algorithm = choose("algorithm", known.algorithm, algorithms, error);
    if (objective < 0 || algorithm < 0)
        return WEIR_USAGE;
    if (known.runs < 0 || known.seconds < 0 || !isfinite(known.seconds))
        return base_usage(error, "the runs and the time must be finite and not negative");
    *options = (mapper_options){.objective = (mapper_objective)objective,
                                .algorithm = (mapper_algorithm)algorithm,
                                .paper_model = known.paper_model,
                                .quick = known.quick,
                                .seed = known.seed,
                                .runs = known.runs,
                                .seconds = known.seconds,
                                .from = known.from};
    return WEIR_OK;
}

int mapper_check_placement(const int *placement, int task_count, int least, int node_count,
                           weir_error *error)
{
    for (int task = 0; placement && task < task_count; task++)
        if (placement[task] < least || placement[task] >= node_count)
            return base_usage(error, "the placement has task %d on node %d, of %d nodes", task,
                              placement[task], node_count);
    return WEIR_OK;
}
