/* Where the latency of links matters to a net.
 *
 * A *circuit* is a part of the net that holds only so many records: a loop that gets no fresh
 * input, or an ordered combinator with its window. By Little's law its records, divided by the time
 * that they spend there for one input, bound the throughput. Time on links is part of that. */
#ifndef MONITOR_DELAYS_H
#define MONITOR_DELAYS_H

#include "mapper/model.h"
#include "monitor/counters.h"

struct monitor_circuit {
    uint32_t first, last; /* the families of its tasks */
    double records;       /* that it holds */
};

/* For a graph that was weighed from `counters`, in whose pool it lives. */
struct monitor_delays {
    const struct monitor_counters *counters;
    const int *order;                      /* of the tasks, by id */
    const int *first_stream, *next_stream; /* lists of those into each task, ended by -1 */
    double *records;                       /* on each stream, for one input */
    double *arrival;                       /* room for a time for each task */
    struct monitor_circuit *circuits;
    int circuit_count;
};

/* Fills in the circuits, given the rest. Returns false without memory. */
bool monitor_find_circuits(struct monitor_delays *delays, enum monitor_span span,
                           struct mapper_pool *pool);

/* The most throughput that the circuits allow, or INFINITY. `worst` is then the stream on which
 * their records spend the most time. */
double monitor_circuit_bound(const struct monitor_delays *delays, const mapper_graph *graph,
                             const mapper_platform *platform, const int *placement, int *worst);

/* The seconds that a record spends on links, on the longest way through the net. */
double monitor_path_latency(const struct monitor_delays *delays, const mapper_platform *platform,
                            const int *placement);

#endif
