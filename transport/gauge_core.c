/* Times a fixed computation again and again. Its fastest run gives the speed, and the gaps between
 * runs show who else wants the core. */
#include "base/clock.h"
#include "base/random.h"
#include "transport/gauge.h"

enum {
    STEPS = 4096,
    TABLE = 512,
    QUIET_TIME = 8 * BASE_MS, /* a rival would have had the core by now */
    CONTESTED_TIME = 40 * BASE_MS,
    GAP = 500 * BASE_US,
};

struct moment {
    int64_t wall, cpu;
};

static struct moment moment_now(void)
{
    return (struct moment){base_now(), base_read_clock(CLOCK_THREAD_CPUTIME_ID)};
}

/* Integer and floating-point arithmetic, loads and stores. Each step needs the one before, so a
 * passing load on a sibling hardware thread does not make equal cores look different. */
static uint64_t compute(uint64_t state)
{
    uint64_t table[TABLE] = {0};
    double sum = 0;
    for (int step = 0; step < STEPS; step++) {
        state = base_mix(state + step + table[state % TABLE]);
        table[step % TABLE] = state;
        sum = sum * 0.5 + (double)(state >> 40);
    }
    return state + (uint64_t)sum;
}

void gauge_core(double *speed, double *share)
{
    volatile uint64_t result = 0;
    struct moment start = moment_now(), last = start, first_return = start, last_return = start;
    int64_t fastest = INT64_MAX;
    int gaps = 0;
    do {
        result = compute(result);
        struct moment now = moment_now();
        int64_t used = now.cpu - last.cpu, passed = now.wall - last.wall;
        if (passed > 0 && passed < fastest)
            fastest = passed;
        if (passed - used > GAP) {
            first_return = gaps++ ? first_return : now;
            last_return = now;
        }
        last = now;
    } while (last.wall - start.wall < (gaps ? CONTESTED_TIME : QUIET_TIME));

    /* A steady rival is measured over whole turns, since a part of one would skew so few. */
    if (2 * (last_return.wall - first_return.wall) > last.wall - start.wall) {
        start = first_return;
        last = last_return;
    }
    double obtained = (double)(last.cpu - start.cpu + 1) / (double)(last.wall - start.wall);
    *share = obtained < 1 ? obtained : 1;
    *speed = (double)STEPS * BASE_SECOND / (double)fastest;
}
