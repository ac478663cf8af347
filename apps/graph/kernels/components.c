/* Weak components: the least label floods each. */
#include "../shard/loops.h"
#include "arithmetic.h"

/* Any distinct labels will do, since they are printed as ids. Hubs get the least, because theirs
 * spread fastest. Ties are shuffled: along a path of ascending labels, every vertex would be
 * updated once for each vertex before it. */
static inline double start(const parameters *given, vertex self)
{
    (void)given;
    uint32_t shuffled = self.address * 0x9e3779b1U;
    shuffled = (shuffled ^ shuffled >> 15) * 0x85ebca6bU;
    return shuffled - least(self.degree, 0x1p20) * 0x1p32;
}

static const rules components = {
    .nothing = INFINITY,
    .start = start,
    .combine = least,
    .send = pass_on,
    .size = one_if_less,
    .priority = least_first,
};
DEFINE_LOOPS(components_loops, components);

const kernel components_kernel = {
    .name = "components",
    .rules = &components,
    .loops = &components_loops,
    .undirected = true,
    .print = PRINT_GROUPS,
    .share = 0.02,
};
