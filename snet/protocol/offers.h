/* Which ranks have workers to spare for the farms without order; see task/farm.h.
 *
 * A rank whose workers have been partly idle for a while tells all others in an OFFER. It withdraws
 * that once it is saturated and its own producers find its lanes full; being busy with the records
 * of others is no reason to. Offers are hints: one that is late costs time, and never a record.
 *
 * All of this is the conductor's. */
#ifndef SNET_PROTOCOL_OFFERS_H
#define SNET_PROTOCOL_OFFERS_H

#include "snet/task/tasks.h"

struct snet_offers {
    struct snet_core *core;
    struct snet_farms *farms;
    bool offering;
    int idle_periods; /* in a row */

    int64_t since, busy; /* the time and the workers' busy time as this period began */
    bool seen_idle;      /* some worker, during it */
};

/* It must be freed even if this fails, after the pool has stopped. */
int snet_offers_open(struct snet_offers *offers, struct snet_tasks *tasks, weir_error *error);
void snet_offers_free(struct snet_offers *offers);

/* Returns how long the conductor may sleep. */
int64_t snet_offers_poll(struct snet_offers *offers, int64_t now);

#endif
