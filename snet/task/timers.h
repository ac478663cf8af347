/* Waking the tasks whose instances have timers, until the input has ended.
 *
 * A task that has records looks at its own timers between them. One that runs out of records leaves
 * the time of the earliest in its `alarm`, and the conductor wakes it then. It is idle meanwhile,
 * so it can move, and its rank can be passive.
 *
 * The task writes `alarm` and then lowers `earliest`, kicking the conductor if that changed it. The
 * conductor resets `earliest` and then reads every `alarm`. So it either sees the alarm or is left
 * with an `earliest` that is no later.
 *
 * While timers are stopped or held, the conductor wakes no task for them, and a task fires those
 * that are due only before a record that it has to read. So a passive rank stays passive until it
 * gets a message, as protocol/termination.h needs, and no timer can keep the net busy by itself.
 * They stop for good when the sources of all ranks have returned: each rank says so to rank 0 with
 * INPUT_ENDED, and rank 0 answers all with TIMERS_STOP. */
#ifndef SNET_TASK_TIMERS_H
#define SNET_TASK_TIMERS_H

#include "snet/task/sources.h"

struct snet_task;

struct snet_timers {
    struct snet_core *core;
    const struct snet_sources *sources;
    bool in_use;                       /* some box of the net has a timer hook */
    _Atomic(struct snet_task *) first; /* of the tasks that have ever had an alarm */
    _Atomic int64_t earliest;
    atomic_bool quiet; /* stopped or held */

    /* The conductor's. */
    bool stopped, told;
    int ranks_ended; /* on rank 0 */
    int64_t last_round;
};

void snet_timers_open(struct snet_timers *timers, struct snet_core *core,
                      const struct snet_sources *sources);

/* ---- For the conductor. */

/* Returns the most nanoseconds until the next call. */
int64_t snet_timers_poll(struct snet_timers *timers, int64_t now);

/* For bringing the net to rest before its input has ended. Timers that fall due meanwhile fire once
 * they are no longer held. */
void snet_timers_hold(struct snet_timers *timers, bool held);

/* ---- For a task whose box has a timer hook. */

/* Between two records: fires those that are due. Returns whether the task has more to do, which
 * it has if there is input and the run has not failed. */
bool snet_serve_timers(struct snet_task *task, bool has_input);

#endif
