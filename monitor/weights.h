/* From counters to the mapper's graph. Its tasks have the counters' positions and borrow its
 * names. Free it with mapper_graph_free. */
#ifndef MONITOR_WEIGHTS_H
#define MONITOR_WEIGHTS_H

#include "mapper/model.h"
#include "monitor/delays.h"

/* What the whole of a finished run did for each input: payload bytes only, and with tasks and
 * streams in the order of their ids, not of the counters. */
int monitor_profile(const struct monitor_counters *counters, mapper_graph *graph,
                    weir_error *error);

struct monitor_weights {
    struct monitor_delays delays;
    mapper_graph graph; /* its bytes include what frames a record between ranks */
    /* Whether input still drives the work. If not, the weights are per second of the span. */
    bool per_input;
    double work;   /* of all tasks together */
    double memory; /* how many seconds it takes to see enough records of the tasks that matter */
};

/* What a running net asks of each task and stream, judged by one span.
 *
 * Counts over inputs would flatter the tasks that lag behind the source. So each task is weighed by
 * its work per record of its own, times the records that the tasks before it send for an input. */
int monitor_weigh(const struct monitor_counters *counters, enum monitor_span span,
                  struct monitor_weights *weights, weir_error *error);

/* Of its streams, or 0 if it has none. */
double monitor_average_bytes(const struct monitor_weights *weights);

#endif
