/* The Katz measure: the walks that end at a vertex, each counted as factor ^ length. They start at
 * the source or, without one, anywhere. */
#include "../shard/loops.h"
#include "arithmetic.h"

#include <stdio.h>

enum {
    MARGIN = 10,          /* on a gain that is measured and not proved */
    SETTLED_ROUNDS = 64,  /* growth before this may be a wave passing through */
    PATIENT_ROUNDS = 8192 /* a sum that has not slowed by now is as good as endless */
};

static inline double start(const parameters *given, vertex self)
{
    return self.is_source || !given->has_source;
}

static inline double send(const parameters *given, double change, uint32_t degree)
{
    (void)degree;
    return given->factor * change;
}

/* The sum converges for factors below 1 / the spectral radius, and this is at least that radius. */
static double radius_bound(const census *graph)
{
    return fmin((double)graph->most_degree, sqrt((double)graph->edges));
}

static bool diverges(const history *seen)
{
    if (!(seen->now.total < 1e200))
        return true;
    if (seen->before.rounds < SETTLED_ROUNDS || seen->now.rounds < 2 * seen->before.rounds ||
        seen->now.reached > seen->earlier.reached)
        return false;
    double growth = seen->now.change / seen->before.change;
    if (seen->now.rounds >= PATIENT_ROUNDS)
        return growth > 0.9;
    return growth > 1.5 && seen->before.change > seen->earlier.change;
}

/* How much a unit of pending change will add to the values before it has died away. */
static double gain(const parameters *given, const history *seen)
{
    double passed_on = given->factor * (double)seen->now.most_degree;
    double proved = passed_on < 1 ? 1 / (1 - passed_on) : INFINITY;
    double spent = seen->earlier.change - seen->now.change;
    double measured = spent > 0 ? 1 + (seen->now.total - seen->earlier.total) / spent : INFINITY;
    return passed_on < 1 ? proved : MARGIN * measured;
}

static verdict judge(const parameters *given, const history *seen)
{
    verdict result = {.allowance = given->tolerance / gain(given, seen)};
    double radius = radius_bound(&seen->now);
    if (given->factor * radius >= 1 && diverges(seen))
        snprintf(result.failure, sizeof result.failure,
                 "the Katz sum diverges with a factor of %g; --factor %.2g is certain to converge "
                 "on this graph",
                 given->factor, 0.9 / radius);
    return result;
}

static const rules katz = {
    .nothing = 0,
    .start = start,
    .combine = add,
    .send = send,
    .size = magnitude,
    .priority = largest_first,
};
DEFINE_LOOPS(katz_loops, katz);

const kernel katz_kernel = {
    .name = "katz",
    .rules = &katz,
    .loops = &katz_loops,
    .source = SOURCE_OPTIONAL,
    .print = PRINT_ROUNDED,
    .factor = 0.1,
    .share = 0.99,
    .judge = judge,
};
