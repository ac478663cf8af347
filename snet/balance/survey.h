/* What is known of the cluster before a run: from the ranks' cores, and a probe or a file. */
#ifndef SNET_BALANCE_SURVEY_H
#define SNET_BALANCE_SURVEY_H

#include "lpel/topology.h"
#include "monitor/cluster.h"
#include "transport/probe.h"

/* Finds the core groups, once each rank's workers are set. */
void snet_survey_cores(struct monitor_cluster *cluster, const struct lpel_cpu_limits *cpu_limits);

/* After that, either of these sets speeds, costs and bandwidths. A platform's nodes are the ranks
 * by name if it has n0, n1 and so on for all of them, and otherwise in order. */
void snet_survey_probe(struct monitor_cluster *cluster, const struct transport_probe *probe);
int snet_survey_file(struct monitor_cluster *cluster, const char *path,
                     const mapper_platform *platform, weir_error *error);

#endif
