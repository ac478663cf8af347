/* The end of a run: detecting it, running the end-of-input hooks, and stopping every rank.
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
 * waves go on. When there is none, rank 0 sends DONE and each rank says GOODBYE, behind its last
 * figures. Rank 0 writes its files and sends STOP with the verdict, as it does at once for the
 * first failure that it hears of. So all ranks end with the same status.
 *
 * All of this is the conductor's. */
#ifndef SNET_PROTOCOL_TERMINATION_H
#define SNET_PROTOCOL_TERMINATION_H

#include "snet/core/wire.h"

int snet_ending_open(weir_run *run, weir_error *error);

/* Returns the most nanoseconds until the next call. */
int64_t snet_ending_poll(weir_run *run, int64_t now);

/* On rank 0: whether the last wave found every rank passive. */
bool snet_ending_is_near(const weir_run *run);

snet_handler snet_on_wave, snet_on_counts, snet_on_finish;
snet_handler snet_on_done, snet_on_goodbye, snet_on_failed, snet_on_stop; /* stopping.c */
snet_handler snet_on_congested;                                           /* duty.c */

struct snet_counts {
    uint64_t sent, received;
    bool passive;
    struct snet_position position; /* of length 0 if nothing is unfinished */
};

struct snet_ending {
    bool asked, patient;       /* this rank owes an answer; and may wait until it is passive */
    struct snet_position mine; /* as last reported */

    /* On rank 0. */
    int answers_due;
    struct snet_counts wave, last_wave;
    int64_t next_wave, pause;

    /* stopping.c */
    bool done_sent; /* on rank 0: the waves are over */
    bool left;      /* this rank has heard of the success, and said goodbye */
    bool stopped;   /* it has the verdict */
    bool congested; /* as it last told the others */
    struct lpel_admission admission;
    int goodbyes;
    uint64_t dropped; /* records left in cells */
    int64_t failed_at;
};

/* stopping.c: the news that nothing is left, and each rank's way out, which returns whether the run
 * is over. */
void snet_send_done(weir_run *run);
bool snet_stopping_poll(weir_run *run, int64_t now);

#endif
