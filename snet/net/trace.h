/* Following estimates of records through a net whose branches have their types.
 *
 * Every guard is taken both ways and every output list is emitted, so what is found includes all
 * that can happen. If no record gets through even so, none can in a run. */
#ifndef SNET_NET_TRACE_H
#define SNET_NET_TRACE_H

#include "snet/net/estimate.h"

struct snet_trace {
    /* Set by the caller. */
    const weir_net *only_source; /* the one that emits; NULL for all */
    size_t work;                 /* spent so far; one budget may serve several traces */

    bool in_copy;   /* a record may enter the innermost split or star being traced */
    bool gave_up;   /* the budget ran out, so nothing is known */
    bool no_memory; /* and so gave up */
    bool absorbed;  /* a record may end well inside the net: in a sink, or dropped by a filter */

    /* Of the records that fit nowhere, the one that got furthest. */
    const weir_net *obstacle;
    struct snet_estimate stuck;
};

/* Adds to `out` what leaves the net when `in` enters it. */
void snet_trace(struct snet_trace *trace, const weir_net *net, const struct snet_estimates *in,
                struct snet_estimates *out);

#endif
