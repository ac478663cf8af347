/* The events of --event: what happens to the cluster or to the load in mid-run. */
#ifndef TOOLS_SIMULATION_PROGRAM_SCRIPT_H
#define TOOLS_SIMULATION_PROGRAM_SCRIPT_H

#include "tools/simulation/program/workload.h"

struct script;

/* Exits if an event is wrong. What they leave to chance is drawn from the seed. Free the result. */
struct script *script_read(const command *line, const command_list *events,
                           const mapper_platform *platform, struct workload *workload,
                           uint64_t seed);

/* During the simulation: the events' times count from now. Each is noted on standard error as it
 * happens, unless `quiet`. */
void script_start(struct script *script, bool quiet);

#endif
