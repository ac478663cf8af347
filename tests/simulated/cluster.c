/* Runs a test's ranks on a simulated cluster that is drawn from the trial's seed: uneven nodes and
 * links, and on most of them threads and packets that are held up at random. */
#include "tools/simulation/cluster.h"

#include "base/clock.h"
#include "base/random.h"
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <inttypes.h>
#include <math.h>

static double between(uint64_t *random, double least, double most)
{
    return least * pow(most / least, base_random_unit(random));
}

void run_ranks(const struct trial *trial, int count,
               void (*function)(int rank, struct transport *transport, void *context),
               void *context)
{
    uint64_t random = trial->seed;
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, count, true, NULL), WEIR_OK);
    double longest = between(&random, 2e-5, 3e-3);
    for (int a = 0; a < count; a++) {
        platform.nodes[a].cores = 1 + base_random_below(&random, 3);
        platform.nodes[a].speed = between(&random, 0.05, 2);
        for (int b = 0; b < a; b++) {
            int there = a * count + b, back = b * count + a;
            platform.bandwidth[there] = platform.bandwidth[back] =
                trial->bandwidth > 0 ? trial->bandwidth : between(&random, 1e7, 1e10);
            platform.latency[there] = platform.latency[back] = between(&random, 1e-6, longest);
        }
    }
    int64_t jitter = base_random_below(&random, 4) ? (int64_t)between(&random, 1e3, 1e6) : 0;
    const struct sim_settings settings = {&platform, trial->seed, 0, jitter,
                                          300 * (int64_t)BASE_SECOND};
    weir_error error;
    int status = sim_run(&settings, function, context, &error);
    mapper_platform_free(&platform);
    if (status != WEIR_OK)
        fail_msg("seed %" PRIu64 ": %s", trial->seed, error.message);
}
