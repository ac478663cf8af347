/* The probe's measurements: of a core, and of links. */
#ifndef TRANSPORT_GAUGE_H
#define TRANSPORT_GAUGE_H

#include "transport/transport.h"

/* As in struct transport_probe_rank. */
void gauge_core(double *speed, double *share);

enum { GAUGE_MAX_NOTES = 48 };

/* By this time, this much had arrived. */
struct gauge_note {
    int64_t time;
    uint64_t bytes;
};

/* Bytes a second from notes at rising times, or 0 from fewer than two. */
double gauge_bandwidth(const struct gauge_note *notes, int count);

/* What one end saw. Only the receiver learns the bandwidth, and the latency in seconds one way. */
struct gauge_reading {
    double bandwidth, latency, bytes, cpu_seconds;
};

enum gauge_kind { GAUGE_WITHIN_HOST, GAUGE_BETWEEN_HOSTS, GAUGE_LATENCY_ONLY };

/* Measures the links to all these peers at once, each of whom must call this too. The lower rank of
 * a pair sends. A negative peer is skipped. The CPU time is that of all the links together. */
int gauge_links(struct transport *transport, enum gauge_kind kind, const int *peers, int count,
                struct gauge_reading *readings, weir_error *error);

#endif
