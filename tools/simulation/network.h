/* Simulated links, as a back end of the transport. Like MPI, it has to be polled.
 *
 * Each direction of a link has its own queue and carries its full bandwidth. A block waits for the
 * sender's network card, the link and the receiver's card in turn, and arrives after the link's
 * latency. Both ends pay CPU time for it. */
#ifndef TOOLS_SIMULATION_NETWORK_H
#define TOOLS_SIMULATION_NETWORK_H

#include "mapper/model.h"
#include "transport/transport.h"

/* Each block is also delayed at random, by up to `jitter` nanoseconds. */
void sim_network_open(const mapper_platform *platform, int64_t jitter);
void sim_network_close(void);

struct transport *sim_transport_of(int rank);

/* In both directions. At 0 the link is cut, and keeps its queues until it is restored. */
void sim_set_bandwidth(int a, int b, double bandwidth);

#endif
