/* What a run's output cost, and whether that was what held the run back. */
#ifndef MONITOR_OUTPUT_H
#define MONITOR_OUTPUT_H

#include <stdbool.h>

struct monitor_output {
    double bytes, seconds; /* written, and spent in the writes */
    bool forwarded;        /* it is standard output, which mpirun copies */
};

/* A write also lasts until its task has a worker again, so a trickle of output from a busy run can
 * seem to take all the time. mpirun carries tens of megabytes a second, which rules that out. */
static inline bool monitor_mpirun_limits(const struct monitor_output *output, double run_seconds)
{
    const double least_share = 0.6, least_rate = 5e6, least_bytes = 8e6;
    return output->forwarded && output->seconds >= least_share * run_seconds &&
           output->bytes >= least_rate * run_seconds && output->bytes >= least_bytes;
}

#endif
