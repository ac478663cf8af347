/* What a placement is chosen for: the most throughput, or with --mapper mlkl or klsa the cheapest
 * cut that fits the nodes. */
#ifndef SNET_BALANCE_OBJECTIVE_H
#define SNET_BALANCE_OBJECTIVE_H

#include "monitor/weights.h"
#include "snet/balance/advisor.h"

/* What one question is answered from. A failure is kept, and makes the later steps do nothing. */
struct snet_analysis {
    const struct snet_advisor *advisor;
    const struct snet_question *question;
    struct monitor_weights weights;
    struct monitor_model model;
    struct monitor_forecast present;
    double measured; /* in the units of the forecasts; 0 just after a move */
    double surprise; /* from monitor_learn_speeds */
    int status;
    weir_error *error;
};

struct snet_appraisal {
    double gain;
    bool is_faster; /* the gain is in throughput, and so can be checked afterwards */
    char reason[400];
};

struct snet_objective {
    /* As in struct snet_observation. */
    double (*strain)(struct snet_analysis *analysis);
    /* A gain that no placement can beat. */
    double (*room)(struct snet_analysis *analysis);
    /* Makes the candidate with this number, from 0. Returns false if there are no more. */
    bool (*propose)(struct snet_analysis *analysis, int number, const mapper_options *options,
                    int *placement);
    struct snet_appraisal (*appraise)(struct snet_analysis *analysis, const int *placement);
};

extern const struct snet_objective snet_throughput_objective, snet_cut_objective;

static inline bool snet_minimises_cut(mapper_algorithm algorithm)
{
    return algorithm == MAPPER_MLKL || algorithm == MAPPER_KLSA;
}

static inline double snet_gain_over(double value, double base)
{
    enum { LARGEST = 1000 }; /* stands for any gain over nothing */
    return value == base ? 0 : value < base * LARGEST ? value / base - 1 : LARGEST;
}

#endif
