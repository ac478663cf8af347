/* PageRank. What does not follow an edge is spread over all vertices, so the values settle at a
 * multiple of the ranks. */
#include "../shard/loops.h"
#include "arithmetic.h"

static inline double start(const parameters *given, vertex self)
{
    (void)given;
    (void)self;
    return 1;
}

static inline double send(const parameters *given, double change, uint32_t degree)
{
    return given->factor * change / (degree + !degree);
}

static inline double spread(const parameters *given, double change, uint32_t degree)
{
    return change * (1 - given->factor * (degree != 0));
}

/* The pending changes are Gx - x, for the values x and the Google matrix G, which shrinks any
 * vector that sums to zero by the damping d. So Gx, which is printed, lies within
 * d / (1 - d) times their size of the answer. That holds once the loan is back, which it is when
 * every shard has been passive. */
static verdict judge(const parameters *given, const history *seen)
{
    return (verdict){.allowance =
                         given->tolerance * seen->now.total * (1 - given->factor) / given->factor};
}

static const rules pagerank = {
    .nothing = 0,
    .start = start,
    .combine = add,
    .send = send,
    .spread = spread,
    .size = magnitude,
    .priority = largest_first,
};
DEFINE_LOOPS(pagerank_loops, pagerank);

const kernel pagerank_kernel = {
    .name = "pagerank",
    .rules = &pagerank,
    .loops = &pagerank_loops,
    .print = PRINT_SHARES,
    .factor = 0.85,
    .share = 0.99,
    .judge = judge,
};
