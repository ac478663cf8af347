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
    /* Bytes a second, and seconds one way, at [from * rank_count + to]: symmetric, with 0 on the
     * diagonal. Only rank 0 gets these. */
    double *bandwidth, *latency;
    int pairs_measured;
};

/* Every rank calls this together, and it waits.
 *
 * One rank speaks for each host, and meets five others. Up to 16 hosts it then meets all the rest
 * that are near. Up to 64 hosts it measures its links to those that are far all at once, which
 * shows the ones that are much slower than the others. Any other pair gets the slower of its two
 * hosts' best bandwidths. Its latency is measured all the same up to 64 hosts, and beyond that is
 * the longest that either host has measured.
 *
 * Local transports count as one host, or as a host each once any has a bandwidth cap. Such caps
 * should be the same in both directions. */
int transport_probe(struct transport *transport, struct transport_probe *probe, weir_error *error);

/* Accepts a probe that failed. */
void transport_probe_free(struct transport_probe *probe);

#endif
