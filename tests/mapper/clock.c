#include "tests/mapper/clock.h"

#include <stdatomic.h>
#include <time.h>

int real_clock_gettime(clockid_t clock, struct timespec *now) __asm__("__real_clock_gettime");
int counted_clock_gettime(clockid_t clock, struct timespec *now) __asm__("__wrap_clock_gettime");

static atomic_long readings;

long clock_readings(void)
{
    return readings;
}

int counted_clock_gettime(clockid_t clock, struct timespec *now)
{
    readings++;
    return real_clock_gettime(clock, now);
}
