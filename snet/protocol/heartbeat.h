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

#include "snet/core/core.h"

struct snet_heartbeat {
    struct snet_core *core;
    int64_t last_beat;
    struct snet_heartbeat_peer {
        uint64_t covered; /* messages to it that call for no further ping */
        bool owes_pong;
        double silence; /* seconds */
    } * peers;
};

int snet_heartbeat_open(struct snet_heartbeat *heartbeat, struct snet_core *core,
                        weir_error *error);
void snet_heartbeat_free(struct snet_heartbeat *heartbeat);

/* Returns the most nanoseconds until the next call. */
int64_t snet_heartbeat_poll(struct snet_heartbeat *heartbeat, int64_t now);

#endif
