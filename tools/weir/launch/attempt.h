/* One run of mpirun with supervised ranks, from its start until all of them are gone.
 *
 * No rank starts until every supervisor has connected, so none can come late. A rank is gone when
 * its supervisor says so, when its link ends, or when its host has been silent for so long that the
 * supervisor must have killed it.
 *
 * A loss is an end that the program did not cause. After one, all ranks are killed at once. After
 * any other failure they get a moment to end by themselves, since rank 0 has a message to print,
 * and since that failure may prove to be the effect of a loss. */
#ifndef TOOLS_WEIR_LAUNCH_ATTEMPT_H
#define TOOLS_WEIR_LAUNCH_ATTEMPT_H

#include "tools/weir/launch/link.h"
#include "tools/weir/launch/process.h"

struct attempt_rank {
    int link; /* or -1 */
    enum { RANK_ABSENT, RANK_RUNNING, RANK_GONE } state;
    int signalled_by; /* another process, with this signal; or 0 */
    bool is_silent;   /* its host is not to be used again */
    char host[HOST_NAME_MAX + 1];
};

struct attempt {
    struct attempt_rank *ranks; /* the caller frees them */
    int count;
    bool started;    /* the ranks were told to start */
    int status;      /* of the first rank that failed by itself; 0 only if all succeeded */
    weir_error loss; /* the first, or empty */
    int lost_rank;   /* the rank that it befell, or -1 */
    bool quiet;      /* mpirun has not explained a failure */
};

/* Fails only if nothing more may be tried, as when a rank cannot be killed. */
int attempt_run(struct attempt *attempt, const struct launch *launch, struct requests *requests,
                bool input_is_spent, weir_error *error);

#endif
