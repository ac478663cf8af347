/* A kernel: one accumulative computation, as a few functions on numbers.
 *
 * Each vertex has a value and a pending change. Updating it combines the change into the value and
 * sends a message along each of its edges, which is combined into the change at the other end.
 * `combine` is commutative and associative, and `send` distributes over it, so every order of
 * updates leads to the same values. */
#ifndef APPS_GRAPH_KERNEL_H
#define APPS_GRAPH_KERNEL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct parameters {
    double factor; /* PageRank's damping, or Katz's attenuation */
    double tolerance;
    double share; /* of a shard's pending change that one sweep takes; 1 is round-robin */
    bool has_source;
    uint64_t source;
} parameters;

typedef struct vertex {
    bool is_source;
    uint32_t degree;  /* of edges that leave */
    uint32_t address; /* unique, but not the same from run to run */
} vertex;

/* What happens to a vertex. These functions are inlined into the loops of shard/loops.h. */
typedef struct rules {
    double nothing; /* combining with this has no effect; the first value of every vertex */
    double (*start)(const parameters *given, vertex self); /* its first change */
    double (*combine)(double a, double b);
    double (*send)(const parameters *given, double change, uint32_t degree);
    double (*size)(double value, double change); /* 0 if the change would have no effect */
    double (*priority)(double change);           /* the highest go first */

    /* Optional: what becomes of a message on an edge. Without it, weights are not read. */
    double (*cross)(double message, double weight);

    /* Optional, for sums: an amount that all vertices share equally. The starting changes are then
     * a loan that the first sweeps take back in the same way, which leaves the pending changes
     * summing to zero. They cancel each other far sooner than they would die away. */
    double (*spread)(const parameters *given, double change, uint32_t degree);
} rules;

/* Figures of the whole graph at one moment, with the changes that were on their way. It is the body
 * of a message, so its layout is fixed; see shard/message.h. */
typedef struct census {
    uint64_t active;  /* 1 if some shard had work, or some change was on its way */
    double change;    /* the sum of the sizes of the pending changes */
    double rounding;  /* what devices have dropped does no more harm than so much more of that */
    double total;     /* the sum of the values with their changes */
    uint64_t reached; /* vertices that have a value */
    uint64_t edges;
    uint64_t most_degree;
    uint64_t rounds; /* sweeps so far, at the pace of the slowest shard that has work */
} census;

typedef struct history {
    census now;
    census before, earlier; /* the last two milestones (4, 8, 16... rounds), or the start */
} history;

typedef struct verdict {
    double allowance;  /* the run ends once the pending change is no more than this */
    char failure[240]; /* if not empty, why it never will */
} verdict;

typedef struct kernel {
    const char *name;
    const rules *rules;
    const struct loops *loops; /* from DEFINE_LOOPS */
    bool undirected;           /* follows every edge both ways */
    enum { SOURCE_UNUSED, SOURCE_OPTIONAL, SOURCE_REQUIRED } source;
    enum {
        PRINT_ROUNDED, /* to 15 digits */
        PRINT_SHARES,  /* the same, divided by the sum of all values */
        PRINT_EXACT,
        PRINT_GROUPS /* the smallest id among the vertices of equal value */
    } print;
    double factor, share; /* defaults; a factor of 0 means that the kernel has none */

    /* Optional. Without it, the run ends when no change is left. It is called before the first
     * sweep, at each milestone, and whenever the run may be over. */
    verdict (*judge)(const parameters *given, const history *seen);
} kernel;

/* Whether shards may follow changes one by one; see shard/search.h. Where changes die away by
 * degrees, it is better to let them gather. */
static inline bool may_search(const kernel *kernel, const parameters *given)
{
    return !kernel->judge && given->share < 1;
}

/* All kernels, and then NULL. */
extern const kernel *const kernels[];

#endif
