/* Shortest paths from one source. */
#include "../shard/loops.h"
#include "arithmetic.h"

static inline double start(const parameters *given, vertex self)
{
    (void)given;
    return self.is_source ? 0 : INFINITY;
}

static const rules sssp = {
    .nothing = INFINITY,
    .start = start,
    .combine = least,
    .send = pass_on,
    .cross = add,
    .size = one_if_less,
    .priority = least_first,
};
DEFINE_LOOPS(sssp_loops, sssp);

const kernel sssp_kernel = {
    .name = "sssp",
    .rules = &sssp,
    .loops = &sssp_loops,
    .source = SOURCE_REQUIRED,
    .print = PRINT_EXACT,
    .share = 0.25,
};
