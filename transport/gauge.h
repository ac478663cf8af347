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

/* Both ends call this. The lower rank sends. */
int gauge_link(struct transport *transport, int peer, bool same_host, struct gauge_reading *reading,
               weir_error *error);

/* Seconds one way to each of the peers, who call this too. A negative peer is skipped. */
int gauge_latencies(struct transport *transport, const int *peers, int count, float *latencies,
                    weir_error *error);

#endif
