/* What the model says that a run would do after some changes to its net or its cluster. */
#ifndef MONITOR_REPORT_SCENARIO_H
#define MONITOR_REPORT_SCENARIO_H

#include "monitor/report/analysis.h"

enum monitor_change {
    /* To the scenario's task, and the other copies of its box. */
    MONITOR_REPLICATE = 1 << 0,
    MONITOR_SPLIT = 1 << 1, /* into two stages */
    MONITOR_HALVE = 1 << 2,
    /* Each task that is nearly as heavy as that one is replicated, or split if it cannot be. */
    MONITOR_RELIEVE_ALL = 1 << 3,

    MONITOR_DOUBLE_CORES = 1 << 4,
    MONITOR_DOUBLE_NODES = 1 << 5,
    MONITOR_WHOLE_CORES = 1 << 6, /* other programs take none */
    MONITOR_DOUBLE_LINK = 1 << 7, /* the link or network card that is the limit */
    MONITOR_DOUBLE_LINKS = 1 << 8,

    MONITOR_REMAP = 1 << 9 /* which the changes that add tasks or nodes need */
};

/* For a second node where there has been only one: 10 Gbit/s. */
#define MONITOR_ASSUMED_BANDWIDTH 1.25e9

int monitor_predict_change(const struct monitor_analysis *analysis, unsigned changes, int task,
                           struct monitor_forecast *forecast, weir_error *error);

/* Whether MONITOR_RELIEVE_ALL, about `task`, changes `other`. */
bool monitor_nearly_as_heavy(const struct monitor_analysis *analysis, int task, int other);

#endif
