/* Detecting that the net has terminated, and running the end-of-input hooks on the way.
 *
 * Rank 0 sends waves, which each rank answers with whether it is passive and how many messages it
 * has sent and received that can give a task work. A passive rank stays so until it gets such a
 * message. So if two waves in a row find all passive, with the same totals and as many received as
 * sent, then nothing happened between them and nothing is on its way: the net is at rest, loops and
 * all. No moves are started from the first such wave on, and none may be under way.
 *
 * A rank puts off its answer to the first wave until it is passive, so a busy run costs no waves.
 *
 * At rest, the instances at the earliest position that any rank reported are finished, and the
 * waves go on. When there is none, the shutdown begins.
 *
 * All of this is the conductor's. */
#ifndef SNET_PROTOCOL_TERMINATION_H
#define SNET_PROTOCOL_TERMINATION_H

#include "snet/protocol/migration.h"
#include "snet/protocol/shutdown.h"

struct snet_wave {
    uint64_t sent, received;
    bool passive;
    struct snet_position position; /* the earliest that is unfinished */
};

struct snet_termination {
    struct snet_core *core;
    struct snet_tasks *tasks;
    struct snet_migration *migration;
    struct snet_shutdown *shutdown;

    bool asked, patient;       /* this rank owes an answer; and may wait until it is passive */
    struct snet_position mine; /* as last reported */

    /* On rank 0. */
    int answers_due;
    struct snet_wave wave, last_wave;
    int64_t next_wave, pause;
};

/* Starts from zeros. */
void snet_termination_open(struct snet_termination *termination, struct snet_tasks *tasks,
                           struct snet_migration *migration, struct snet_shutdown *shutdown);

/* Until the shutdown begins. Returns the most nanoseconds until the next call. */
int64_t snet_termination_poll(struct snet_termination *termination, int64_t now);

#endif
