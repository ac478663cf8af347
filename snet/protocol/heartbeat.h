/* Noticing a rank that has fallen silent.
 *
 * At each beat, a rank sends a PING to every peer that it has written to since the last one, and
 * the peer's conductor answers with a PONG, however busy its boxes are. Rank 0 and each other rank
 * ping one another in any case. So pairs that do not talk cost nothing, and yet a cut is found on
 * any link that the run needs. While a PONG is owed, a beat in which nothing at all came from that
 * peer counts towards the limit.
 *
 * All of this is the conductor's. */
#ifndef SNET_PROTOCOL_HEARTBEAT_H
#define SNET_PROTOCOL_HEARTBEAT_H

#include "snet/core/wire.h"

/* Returns the most nanoseconds until the next call. */
int64_t snet_pulse_poll(weir_run *run, int64_t now);

snet_handler snet_on_ping, snet_on_pong;

#endif
