/* What the conductor does for the run each time it wakes, and how long it may then sleep. */
#include "base/clamp.h"
#include "base/clock.h"
#include "snet/run/run.h"

enum {
    SHORTEST_SLEEP = 50 * BASE_US,
    TRANSFER_SLEEP = 300 * BASE_US, /* with a transfer under way and every worker busy */
    BUSY_SLEEP = BASE_MS,
    LONGEST_SLEEP = 2 * BASE_MS,
    MODULE_SLEEP = 100 * BASE_MS /* for the modules that do not say */
};

/* MPI cannot wake a thread, so it is polled: often while that costs an idle core only and something
 * has just happened, and seldom while it would take time from the workers, whose streams hold
 * several milliseconds of work. */
static int64_t time_to_next_poll(const weir_run *run, int64_t now)
{
    const struct snet_wire *wire = &run->core.wire;
    bool transferring = transport_busy(wire->transport);
    if ((run->core.ranks == 1 || wire->is_notified) && !transferring)
        return BASE_SECOND;
    if (snet_migration_busy(&run->migration) && now - wire->last_active < LONGEST_SLEEP)
        return SHORTEST_SLEEP;
    if (!lpel_pool_has_idle(run->core.pool)) {
        lpel_conductor_watch_idle(run->core.pool);
        return transferring ? TRANSFER_SLEEP : BUSY_SLEEP;
    }
    return base_min(SHORTEST_SLEEP + (now - wire->last_active) / 4,
                    transferring ? BUSY_SLEEP : LONGEST_SLEEP);
}

static int64_t poll_while_running(weir_run *run, int64_t now)
{
    snet_migration_poll(&run->migration);
    snet_drain_poll(&run->drain);
    snet_progress_poll(run->progress, now);
    snet_throttle_poll(&run->throttle);
    snet_sampler_poll(&run->collector.sampler, now);
    snet_clock_poll(&run->core, now);
    int64_t sleep = MODULE_SLEEP;
    if (run->balancer)
        sleep = snet_balancer_poll(run->balancer, now);
    sleep = base_min(sleep, snet_offers_poll(&run->offers, now));
    sleep = base_min(sleep, snet_timers_poll(&run->tasks.timers, now));
    if (run->tracer)
        sleep = base_min(sleep, snet_tracer_poll(run->tracer, now));
    sleep = base_min(sleep, snet_checkpoints_poll(&run->checkpoints, now));
    return base_min(sleep, snet_termination_poll(&run->termination, now));
}

int64_t snet_poll(void *context, int64_t now)
{
    weir_run *run = context;
    struct snet_wire *wire = &run->core.wire;
    if (!wire->transport || !atomic_load(&run->running))
        return BASE_SECOND;
    snet_wire_poll(&run->core, !wire->stopping && snet_send_waiting(&run->tasks.remote), now);
    int64_t sleep = MODULE_SLEEP;
    if (!snet_shutdown_begun(&run->shutdown))
        sleep = poll_while_running(run, now);
    if (snet_shutdown_awaits_peers(&run->shutdown))
        sleep = base_min(sleep, snet_heartbeat_poll(&run->heartbeat, now));
    if (snet_shutdown_poll(&run->shutdown, now))
        return BASE_SECOND;
    return wire->unsent ? 0 : base_min(sleep, time_to_next_poll(run, now));
}
