/* What limited a run, and what would help, in words. */
#ifndef MONITOR_REPORT_DIAGNOSIS_H
#define MONITOR_REPORT_DIAGNOSIS_H

#include "base/number.h"
#include "monitor/report/analysis.h"

enum monitor_limit {
    MONITOR_UNKNOWN_LIMIT,
    MONITOR_TASK_LIMIT,
    MONITOR_NODE_LIMIT,
    MONITOR_LINK_LIMIT, /* or a node's network card */
    MONITOR_SOURCE_LIMIT,
    MONITOR_WAITING_LIMIT, /* nothing that was measured is near its limit */
    MONITOR_OUTPUT_LIMIT   /* mpirun, copying standard output */
};

struct monitor_diagnosis {
    enum monitor_limit limit;
    int task;   /* the one that is the limit, or else the heaviest; -1 without any */
    bool waits; /* that task mostly waits for I/O, which the model leaves out */
};

struct monitor_diagnosis monitor_diagnose(const struct monitor_analysis *analysis);

/* These give NULL without memory. The first has the limit and its sentence, and the second the
 * reasons to doubt them. */
json_t *monitor_limit_to_json(const struct monitor_analysis *analysis,
                              const struct monitor_diagnosis *diagnosis);
json_t *monitor_caveats(const struct monitor_analysis *analysis,
                        const struct monitor_diagnosis *diagnosis);

/* advice.c: the changes that would help, the one to try first at the front. */
int monitor_advise(const struct monitor_analysis *analysis,
                   const struct monitor_diagnosis *diagnosis, json_t **advice, weir_error *error);

/* Three digits for a sentence: "0.25", "1,230" or "4.5 million". */
base_numeral monitor_round_figure(double value);

/* The least share of its cores that other programs left any rank, and one that is worth saying. */
double monitor_least_share(const struct monitor_analysis *analysis);
#define MONITOR_DISTURBED 0.8

/* The share of the run in which a task waited for I/O. */
static inline double monitor_waiting(const struct monitor_analysis *analysis, int task)
{
    return analysis->seconds > 0 ? analysis->facts[task].waited / analysis->seconds : 0;
}

#endif
