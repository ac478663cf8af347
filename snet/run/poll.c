/* What the conductor does for the run each time it wakes, and how long it may then sleep. */
#include "base/clock.h"
#include "base/number.h"
#include "snet/balance/balancer.h"
#include "snet/metrics/progress.h"
#include "snet/metrics/timings.h"
#include "snet/protocol/drain.h"
#include "snet/protocol/heartbeat.h"
#include "snet/protocol/termination.h"

enum {
    CONGESTED_BYTES = 16 << 20,
    SHORTEST_REST = 50 * BASE_US,
    TRANSFER_REST = 300 * BASE_US, /* with a transfer under way and every worker busy */
    BUSY_REST = BASE_MS,
    LONGEST_REST = 2 * BASE_MS
};

void snet_source_ended(weir_run *run)
{
    if (atomic_fetch_sub(&run->sources_left, 1) == 1)
        lpel_conductor_kick(run->pool);
}

void snet_on_congested(weir_run *run, struct snet_incoming *message)
{
    atomic_fetch_add(&run->congested, base_get(&message->words) ? 1 : -1);
}

/* Records in a loop never wait for room, so the sources wait for them instead. */
static void watch_loops(weir_run *run)
{
    struct lpel_loop_load load = lpel_pool_loop_load(run->pool);
    uint64_t limit = run->options.backlog_limit;
    if ((uint64_t)load.bytes > limit)
        snet_fail(run, "more than %s of records wait in a loop; --backlog-limit raises that",
                  base_format_size((double)limit).text);
    struct lpel_admission *admission = &run->ending->admission;
    if (!admission->ceiling) {
        admission->ceiling = limit / 4 < CONGESTED_BYTES ? (int64_t)limit / 4 + 1 : CONGESTED_BYTES;
        admission->step = admission->ceiling / 16 + 1;
    }
    bool *congested = &run->ending->congested;
    if (lpel_admit(admission, load) != *congested)
        return;
    *congested = !*congested;
    base_put(snet_begin(run, SNET_CONGESTED), *congested);
    snet_send_to_all(run);
}

/* MPI cannot wake a thread, so it is polled: often while that costs an idle core only and something
 * has just happened, and seldom while it would take time from the workers, whose streams hold
 * several milliseconds of work. */
static int64_t time_to_next_poll(weir_run *run, int64_t now)
{
    bool transferring = transport_busy(run->transport);
    if ((run->ranks == 1 || run->is_notified) && !transferring)
        return BASE_SECOND;
    if (snet_mover_busy(run) && now - run->wire->last_active < LONGEST_REST)
        return SHORTEST_REST;
    if (!lpel_pool_has_idle(run->pool))
        return transferring ? TRANSFER_REST : BUSY_REST;
    int64_t rest = SHORTEST_REST + (now - run->wire->last_active) / 4;
    int64_t longest = transferring ? BUSY_REST : LONGEST_REST;
    return rest < longest ? rest : longest;
}

static int64_t shorter(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

int64_t snet_duty(void *context, int64_t now)
{
    weir_run *run = context;
    if (!run->transport || !atomic_load(&run->running))
        return BASE_SECOND;
    snet_wire_poll(run, now);
    int64_t rest = 100 * BASE_MS;
    if (run->status == WEIR_OK && !run->ending->left && !run->ending->done_sent) {
        snet_mover_poll(run);
        snet_drain_poll(run);
        snet_progress_poll(run, now);
        watch_loops(run);
        rest = snet_steward_duty(run, now);
        rest = shorter(rest, snet_observer_duty(run, now));
        rest = shorter(rest, snet_ending_poll(run, now));
    }
    /* Rank 0 may take any time over its files, so a rank that has left stops watching it. */
    if (run->status == WEIR_OK && !(run->rank == 0 ? run->ending->stopped : run->ending->left))
        rest = shorter(rest, snet_pulse_poll(run, now));
    if (snet_stopping_poll(run, now))
        return BASE_SECOND;
    return run->wire->unsent ? 0 : shorter(rest, time_to_next_poll(run, now));
}
