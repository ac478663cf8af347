/* What all parts of a run share on one rank. The plain fields are set before the threads start and
 * then only read. Each of the four modules at the end writes its own part. */
#ifndef SNET_CORE_CORE_H
#define SNET_CORE_CORE_H

#include "lpel/pool.h"
#include "snet/core/clock.h"
#include "snet/core/homes.h"
#include "snet/core/outcome.h"
#include "snet/core/wire.h"
#include "snet/graph/graph.h"

#include <weir/run.h>

/* What every rank knows of each. */
struct snet_member {
    int workers;
    uint64_t host; /* equal for ranks under one kernel, which also share a clock */
    char name[64]; /* of the host, in ASCII */
};

struct snet_core {
    weir_options options; /* complete, with no NULL among conductor, placement and remap */
    uint64_t seed;
    int rank, ranks;
    struct snet_member *members;        /* by rank */
    struct lpel_cpu_limits *cpu_limits; /* by rank */
    int64_t started;                    /* base_now() */
    struct snet_graph *graph;
    struct lpel_pool *pool;

    struct snet_homes homes;
    struct snet_outcome outcome;
    struct snet_clock clock;
    struct snet_wire wire;
};

/* From any thread: WEIR_OK until the run fails or is cancelled. */
static inline int snet_status_of(const struct snet_core *core)
{
    return atomic_load(&core->outcome.status);
}

static inline bool snet_shares_host(const struct snet_core *core, int rank, int other)
{
    return core->members[rank].host == core->members[other].host;
}

#endif
