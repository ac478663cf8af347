/* A finished run, read back from its files. */
#ifndef MONITOR_REPORT_ANALYSIS_H
#define MONITOR_REPORT_ANALYSIS_H

#include "monitor/forecast.h"
#include "monitor/output.h"
#include "monitor/report/report.h"

enum monitor_kind {
    MONITOR_BOX, /* the files do not say more */
    MONITOR_SOURCE,
    MONITOR_SINK,
    MONITOR_STATELESS,
    MONITOR_STATEFUL,
    MONITOR_REPLICA, /* in a farm */
    MONITOR_CELL,
    MONITOR_ORDER, /* an end of an ordered combinator */
    MONITOR_KINDS
};

extern const char *const monitor_kind_names[MONITOR_KINDS];

/* Totals over the whole run are negative if they are not known. */
struct monitor_facts {
    enum monitor_kind kind;
    const char *box;    /* "lane[*]/sum" for "lane[3]/sum", the same pointer for all the copies */
    double box_seconds; /* of them all, in the first copy only */
    double records, work, waited;
};

/* The bandwidth of a link that nothing is known of. */
#define MONITOR_UNKNOWN_BANDWIDTH MAPPER_MOST_WEIGHT

struct monitor_analysis {
    const json_t *summary;
    double inputs, seconds;
    struct monitor_output output;
    double measured; /* inputs a second in the part of the run that the graph describes */
    bool whole_run;  /* which is otherwise about its last quarter */

    /* What the sentences count: "input", or "loop record" if a few inputs kept a feedback busy. */
    const char *unit;
    double units; /* for each input */

    mapper_graph graph; /* owns the next two. Tasks that cannot move are pinned */
    struct monitor_facts *facts;
    int *placement;
    bool weighed; /* or else the graph has only names */

    /* A rank's speed includes its share of its cores, which is repeated in `shares`. */
    struct monitor_cluster cluster;
    double *shares;
    bool cluster_guessed;

    struct monitor_model model;
    struct monitor_forecast forecast;
    mapper_evaluation loads;
};

/* The analysis must be freed even after a failure. */
int monitor_analysis_read(struct monitor_analysis *analysis,
                          const struct monitor_documents *documents, weir_error *error);
void monitor_analysis_free(struct monitor_analysis *analysis);

/* platform.c: fills in the cluster, which has been created. */
int monitor_analysis_platform(struct monitor_analysis *analysis,
                              const struct monitor_documents *documents, weir_error *error);

void monitor_set_share(struct monitor_analysis *analysis, int rank, double share);

/* The seconds that a task takes for an input where it is, and the CPU time in those. */
static inline double monitor_task_seconds(const struct monitor_analysis *analysis, int task)
{
    return analysis->graph.tasks[task].seconds /
           analysis->cluster.ranks[analysis->placement[task]].speed;
}

static inline double monitor_task_cpu(const struct monitor_analysis *analysis, int task)
{
    return monitor_task_seconds(analysis, task) * analysis->shares[analysis->placement[task]];
}

#endif
