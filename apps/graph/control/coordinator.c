#include "coordinator.h"

#include "../clock.h"

#include <math.h>
#include <stdio.h>

enum { FIRST_MILESTONE = 4 };

/* Shards that pass a few changes along a path are nearly always passive, and would be counted
 * without end. A pause of this part of the time so far delays the end by no more than that. */
#define PAUSE_SHARE (1.0 / 32)
#define LONGEST_PAUSE 0.02

/* No threshold for a sum is below this part of the whole change. There may be no allowance yet, and
 * while a stopped rank delays the next census the others would sweep until their numbers underflow.
 */
#define NEGLIGIBLE 1e-12

/* Rounds advance with the slowest shard that has had work. */
static void add_report(census *sum, const census *part)
{
    sum->active |= part->active;
    sum->change += part->change;
    sum->rounding += part->rounding;
    sum->total += part->total;
    sum->reached += part->reached;
    sum->edges += part->edges;
    if (part->most_degree > sum->most_degree)
        sum->most_degree = part->most_degree;
    if (part->rounds && (!sum->rounds || part->rounds < sum->rounds))
        sum->rounds = part->rounds;
}

static uint64_t next_milestone(const history *seen)
{
    return seen->before.rounds ? 2 * seen->before.rounds : FIRST_MILESTONE;
}

/* What devices have dropped is pending for ever, so it comes out of the allowance. It may also
 * leave as much change again that cannot cancel. An early allowance may be far too small, so the
 * run fails only once the change has fallen to that level. */
static void allow_for_rounding(verdict *result, const parameters *given, const census *now)
{
    result->allowance = fmax(0, result->allowance - now->rounding);
    if (now->rounding > result->allowance && now->change <= 2 * now->rounding &&
        !result->failure[0])
        snprintf(result->failure, sizeof result->failure,
                 "the tolerance of %g is too fine for a device, which rounds to fixed point; raise "
                 "--tolerance, or leave out --device",
                 given->tolerance);
}

static void judge(coordinator *self, const kernel *kernel, const parameters *given)
{
    history *seen = &self->seen;
    self->sum.rounds += seen->now.rounds;
    seen->now = self->sum;
    self->sum = (census){0};
    if (self->censuses++ == 0) {
        seen->before = seen->earlier = seen->now;
        self->started = seconds_now();
    }
    if (kernel->judge) {
        self->verdict = kernel->judge(given, seen);
        allow_for_rounding(&self->verdict, given, &seen->now);
    }
    if (seen->now.rounds >= next_milestone(seen)) {
        seen->earlier = seen->before;
        seen->before = seen->now;
    }
}

static bool conclude(coordinator *self, const kernel *kernel, post *out)
{
    const census *now = &self->seen.now;
    double allowance = self->verdict.allowance, seconds = seconds_now() - self->started;
    bool enough = now->change <= allowance;
    if (enough && !now->active)
        return post_to_all(out, (message){.kind = MESSAGE_STOP}, &(outcome){seconds, now->change},
                           sizeof(outcome));
    /* Equal parts of the allowance, less a little for rounding, are sure to be enough. But once the
     * sum is small enough, a shard need not work on because it has more than its part. */
    orders next = {.threshold = enough ? allowance : 0.999 * allowance / out->shards,
                   .sweeps =
                       kernel->judge ? next_milestone(&self->seen) - now->rounds : UINT32_MAX};
    if (kernel->judge)
        next.threshold = fmax(next.threshold, NEGLIGIBLE * now->change / out->shards);
    self->pause = enough && kernel->judge ? 0 : fmin(seconds * PAUSE_SHARE, LONGEST_PAUSE);
    return post_to_all(out, (message){.kind = MESSAGE_ORDERS}, &next, sizeof next);
}

bool coordinator_receive(coordinator *self, const kernel *kernel, const parameters *given,
                         const message *received, post *out)
{
    self->pause = 0;
    if (received->kind == MESSAGE_READY)
        return ++self->ready < out->shards ||
               post_to_all(out, (message){.kind = MESSAGE_CENSUS}, NULL, 0);
    add_report(&self->sum, message_body(received));
    if (++self->reports < out->shards)
        return true;
    self->ready = self->reports = 0;
    judge(self, kernel, given);
    return !self->verdict.failure[0] && conclude(self, kernel, out);
}
