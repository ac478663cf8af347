/* A mapping problem as an integer linear program.
 *
 * x[task][node] is 1 where a task is placed. For each stream, y[a][b] is 1 where it goes from node
 * a to node b: the rows of y add up to its sender's x and the columns to its receiver's. The cut is
 * then linear in y. For throughput, the period is a variable that no resource's time may exceed. */
#ifndef TOOLS_WEIR_MAP_PROGRAM_H
#define TOOLS_WEIR_MAP_PROGRAM_H

#include "tools/weir/map/job.h"
#include "tools/weir/map/solver.h"

/* The objective is the period or the cut, divided by `unit`. No placement whose objective is above
 * `most` is needed. The x come first among the columns. Returns NULL when out of memory. */
Cbc_Model *map_build_program(const map_solver *cbc, const map_job *job, double unit, double most);

static inline double map_program_columns(const map_job *job)
{
    double nodes = job->platform.node_count;
    return (job->graph.task_count + job->graph.stream_count * nodes) * nodes + 1;
}

#endif
