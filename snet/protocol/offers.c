#include "snet/protocol/offers.h"

#include "base/error.h"

#include <stdlib.h>

enum {
    PERIOD = 10 * BASE_MS, /* about what a lane has in hand */
    IDLE_PERIODS = 2       /* before an offer, so that one slow read does not cause one */
};

/* Shares of the workers' time. Between the two, a rank neither spills nor starts to offer. */
static const double IDLE_BELOW = 0.75, SATURATED_FROM = 0.85;

static void on_offer(void *module, struct snet_incoming *message)
{
    struct snet_offers *offers = module;
    bool offering = base_get_below(&message->words, 2);
    if ((message->words.failed |= message->from == offers->core->rank))
        return;
    lpel_poke(&offers->farms->peers[message->from].offers, offering);
    if (offering && lpel_peek(&offers->farms->saturated))
        snet_wake_dealers(offers->farms, NULL);
}

static void announce(struct snet_offers *offers, bool offering)
{
    struct snet_core *core = offers->core;
    offers->offering = offering;
    base_put(snet_begin(core, SNET_OFFER), offering);
    for (int rank = 0; rank < core->ranks; rank++)
        if (rank != core->rank)
            snet_send(core, rank);
}

/* A call is charged only when it returns, so a long one shows in that no worker is seen idle. */
int64_t snet_offers_poll(struct snet_offers *offers, int64_t now)
{
    struct snet_farms *farms = offers->farms;
    struct lpel_pool *pool = offers->core->pool;
    if (!farms->peers)
        return BASE_SECOND;
    bool idle = lpel_pool_has_idle(pool);
    offers->seen_idle |= idle;
    if (!offers->since)
        offers->since = now;
    if (now - offers->since < PERIOD)
        return offers->since + PERIOD - now;

    int64_t busy = lpel_pool_usage(pool).busy;
    double used =
        (double)(busy - offers->busy) / (double)(now - offers->since) / lpel_pool_workers(pool);
    bool saturated = !offers->seen_idle || used >= SATURATED_FROM;
    offers->idle_periods = idle && used < IDLE_BELOW ? offers->idle_periods + 1 : 0;
    offers->since = now;
    offers->busy = busy;
    offers->seen_idle = false;

    bool crowded = atomic_exchange(&farms->crowded, false);
    if (!atomic_exchange(&farms->saturated, saturated) && saturated)
        snet_wake_dealers(farms, NULL);
    if (offers->offering ? saturated && crowded : offers->idle_periods >= IDLE_PERIODS)
        announce(offers, !offers->offering);
    if (offers->idle_periods > IDLE_PERIODS)
        offers->idle_periods = IDLE_PERIODS;
    return PERIOD;
}

int snet_offers_open(struct snet_offers *offers, struct snet_tasks *tasks, weir_error *error)
{
    struct snet_core *core = offers->core = tasks->core;
    offers->farms = &tasks->farms;
    if (core->ranks == 1 || !core->graph->spills || core->homes.policy == SNET_SINGLE)
        return WEIR_OK;
    snet_handle(core, SNET_OFFER, on_offer, offers);
    offers->farms->peers = calloc(core->ranks, sizeof *offers->farms->peers);
    return offers->farms->peers ? WEIR_OK : base_no_memory(error);
}

void snet_offers_free(struct snet_offers *offers)
{
    if (offers->farms)
        free(offers->farms->peers);
}
