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
 * At rest, each rank has reported the earliest position at which it has instances to finish. When
 * there is none, the shutdown begins. Otherwise the ranks with the earliest of all get a FINISH,
 * run a phase (task/finish.h), and answer FINISHED when they are passive again. If none has sent
 * anything and no task has moved, the net is still at rest and the next phase follows at once.
 * Otherwise the waves start again.
 *
 * All of this is the conductor's. */
#ifndef SNET_PROTOCOL_TERMINATION_H
#define SNET_PROTOCOL_TERMINATION_H

#include "snet/protocol/migration.h"
#include "snet/protocol/shutdown.h"

struct snet_wave {
    uint64_t sent, received;
    bool passive;
};

struct snet_termination {
    struct snet_core *core;
    struct snet_tasks *tasks;
    struct snet_migration *migration;
    struct snet_shutdown *shutdown;

    bool asked, patient; /* this rank owes an answer; and may wait until it is passive */
    bool in_phase, held;
    struct snet_position mine; /* as last reported */

    /* On rank 0. */
    int answers_due;
    struct snet_wave wave, last_wave;
    int64_t next_wave, pause;
    struct snet_position *positions; /* by rank, as last reported */
    int phases;                      /* under way */
    bool at_rest;                    /* as far as the phases that have ended show */
    uint64_t version;                /* of the placement that the waves found at rest */
};

/* Starts from zeros, and must be freed even if it fails. */
int snet_termination_open(struct snet_termination *termination, struct snet_tasks *tasks,
                          struct snet_migration *migration, struct snet_shutdown *shutdown,
                          weir_error *error);
void snet_termination_free(struct snet_termination *termination);

/* While a checkpoint stops the net, being passive proves nothing. A rank that is held gives no
 * answers, and rank 0 draws no conclusion from any that were given before. */
void snet_termination_hold(struct snet_termination *termination, bool held);

/* Until the shutdown begins. Returns the most nanoseconds until the next call. */
int64_t snet_termination_poll(struct snet_termination *termination, int64_t now);

#endif
