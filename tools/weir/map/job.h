/* One call of `weir map`: what was asked, what was read and what was found. */
#ifndef TOOLS_WEIR_MAP_JOB_H
#define TOOLS_WEIR_MAP_JOB_H

#include "mapper/cut.h"
#include "mapper/evaluate.h"
#include "mapper/map.h"

typedef enum map_format { MAP_JSON, MAP_METIS, MAP_DOT } map_format;

typedef struct map_request {
    const char *graph, *platform, *from, *output;
    int parts; /* 0 with a platform */
    double imbalance;
    map_format format;
    bool exact, help, quiet, loads;
    mapper_options options;
} map_request;

typedef struct map_job {
    map_request request;
    mapper_graph graph;
    mapper_platform platform;
    int *from, *placement;

    mapper_evaluation evaluation; /* for throughput */
    mapper_cut cut;               /* for the cut, as is the next */
    double *demands;
    int moved;
    /* For equal parts. */
    double least;     /* demand that the exact solver must leave in each */
    double imbalance; /* the heaviest part over an equal share, less 1, in the worst constraint */
    bool unbalanced;  /* a part is heavier than was asked for */
    /* From the exact solver: no placement is better than `limit`, a throughput or a cut. */
    bool optimal;
    double limit;
} map_job;

extern const char map_help[];
int map_parse_arguments(int argc, char **argv, map_request *request, weir_error *error);

/* Needs the platform. */
int map_read_graph(map_job *job, weir_error *error);

/* Improves the placement, if `placed` says that there is one, until it is proved best or the time
 * is up. Fails if it ends without a placement that works. */
int map_solve_exactly(map_job *job, bool placed, weir_error *error);
int map_check_exact_size(const map_job *job, weir_error *error);

/* Calls `solve`, with a progress line on a terminal if that takes long. */
int map_show_progress(int (*solve)(map_job *, weir_error *), map_job *job, weir_error *error);

int map_write(const map_job *job, weir_error *error);

/* To standard error: the result in a line, and the loads if they were asked for. */
void map_summarise(const map_job *job);

/* How far the result may be from the best, as a share of the greater of the two. */
double map_gap(const map_job *job);

/* For the cut with --parts: finds the placement, fills in its balance, and says if that is worse
 * than was asked for. */
int map_cut_into_parts(map_job *job, weir_error *error);
void map_measure_balance(map_job *job);
void map_warn_of_balance(const map_job *job);

static inline bool map_is_cut(const map_job *job)
{
    return job->request.options.objective == MAPPER_CUT;
}

static inline bool map_has_equal_parts(const map_job *job)
{
    return job->request.parts && map_is_cut(job);
}

#endif
