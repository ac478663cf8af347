/* Measuring the ranks and the links between them, before the first message. */
#ifndef TRANSPORT_PROBE_H
#define TRANSPORT_PROBE_H

#include "transport/transport.h"

struct transport_probe_rank {
    char host_name[72];
    int host;     /* from 0, in order of first appearance */
    double speed; /* steps of a fixed computation per CPU second; only ratios mean anything */
    double share; /* of its core that the calling thread got, in (0, 1] */
    /* CPU seconds per byte at each end of a link to another host, or within the only host. */
    double send_cost, receive_cost;
};

struct transport_probe {
    int rank_count, host_count;
    struct transport_probe_rank *ranks;
    /* Bytes a second at [from * rank_count + to]: symmetric, with 0 on the diagonal. Only rank 0
     * gets this. */
    double *bandwidth;
    int pairs_measured;
};

/* Every rank calls this together, and it waits.
 *
 * One rank speaks for each host. Up to six hosts, every pair of them is measured. Beyond that each
 * meets five others, and any other pair gets the slower of its two hosts' best links.
 *
 * Local transports count as one host, or as a host each once any has a bandwidth cap. Such caps
 * should be the same in both directions. */
int transport_probe(struct transport *transport, struct transport_probe *probe, weir_error *error);

/* Accepts a probe that failed. */
void transport_probe_free(struct transport_probe *probe);

#endif
