#include "snet/protocol/drain.h"

static void begin(struct snet_drain *drain)
{
    struct snet_core *core = drain->core;
    if (atomic_load(&drain->sources->draining))
        return;
    snet_sources_drain(drain->sources);
    drain->began(drain->context);
    snet_begin(core, SNET_DRAIN);
    if (core->rank == 0)
        snet_send_to_all(core);
    else
        snet_send(core, 0);
}

static void on_drain(void *drain, struct snet_incoming *message)
{
    (void)message;
    begin(drain);
}

void snet_drain_open(struct snet_drain *drain, struct snet_core *core, struct snet_sources *sources,
                     void (*began)(void *context), void *context)
{
    *drain = (struct snet_drain){core, sources, began, context, false};
    snet_handle(core, SNET_DRAIN, on_drain, drain);
}

void snet_request_drain(struct snet_drain *drain)
{
    atomic_store(&drain->requested, true);
    lpel_conductor_kick(drain->core->pool);
}

bool snet_is_draining(const struct snet_drain *drain)
{
    return atomic_load(&drain->requested) || atomic_load(&drain->sources->draining);
}

void snet_drain_poll(struct snet_drain *drain)
{
    if (atomic_load(&drain->requested))
        begin(drain);
}
