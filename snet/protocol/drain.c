#include "snet/protocol/drain.h"

#include "snet/run/host.h"

void snet_request_drain(weir_run *run)
{
    atomic_store(&run->drain_requested, true);
    lpel_conductor_kick(run->pool);
}

static void begin(weir_run *run)
{
    if (snet_is_draining(run))
        return;
    atomic_fetch_add(&run->congested, SNET_DRAINING);
    lpel_pool_interrupt(run->pool);
    snet_host_drain(run->host);
    snet_begin(run, SNET_DRAIN);
    if (run->rank == 0)
        snet_send_to_all(run);
    else
        snet_send(run, 0);
}

void snet_drain_poll(weir_run *run)
{
    if (atomic_load(&run->drain_requested))
        begin(run);
}

void snet_on_drain(weir_run *run, struct snet_incoming *message)
{
    (void)message;
    begin(run);
}
