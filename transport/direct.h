/* Transfers that bypass the channels and are waited for, asleep: the stuff of collectives and
 * probes. Both ends must name the same size. A failure breaks the transport. */
#ifndef TRANSPORT_DIRECT_H
#define TRANSPORT_DIRECT_H

#include "transport/transport.h"

/* These only start a transfer, of any size. The memory must last until a wait has covered it. */
int direct_send(struct transport *transport, int to, const void *data, size_t size,
                weir_error *error);
int direct_receive(struct transport *transport, int from, void *data, size_t size,
                   weir_error *error);

/* The same with a tally of the caller's, whose `total` is the transport's for that direction. */
struct transport_tally;
int direct_send_tallied(struct transport *transport, int to, const void *data, size_t size,
                        struct transport_tally *tally, weir_error *error);
int direct_receive_tallied(struct transport *transport, int from, void *data, size_t size,
                           struct transport_tally *tally, weir_error *error);

/* Waits for every direct transfer that has been started. */
int direct_wait(struct transport *transport, weir_error *error);
bool direct_done(const struct transport *transport);

/* Sleeps for a time that suits one who has already waited this long. */
void direct_pause(struct transport *transport, int64_t waited);

/* Lets the back end work, and delivers nothing. */
int direct_poll(struct transport *transport, weir_error *error);

/* transport_gather_all in place, with the caller's way of waiting. Each rank's own bytes start at
 * the front of `all`, which ends up holding those of ranks rank, rank + 1 and so on around. */
int direct_gather_rotated(struct transport *transport, void *all, size_t size,
                          int (*wait)(struct transport *transport, weir_error *error),
                          weir_error *error);

#endif
