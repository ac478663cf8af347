/* Taking a checkpoint, and resuming from one. Rank 0 leads with STEP messages, which every rank
 * obeys in order; checkpoint_lead.c has its side.
 *
 * 1. Rank 0 holds back termination and new moves, and waits for the moves under way.
 * 2. PAUSE stops the sources and loops (task/pause.h). Each rank answers REST, with its counts of
 *    messages, once its tasks rest. As in termination.h, two such waves with equal totals prove
 *    that nothing is left to do or on its way. If that takes too long, GO gives the attempt up.
 * 3. SAVE has each rank copy its state (task/snapshot.h) and answer SAVED, while rank 0 notes the
 *    length of the output. When all have, GO ends the pause.
 * 4. Rank 0 asks one rank after another for its copy, with a FETCH for each PIECE_OF_COPY, and
 *    writes them (store/store.h). When the file is durable, COMMIT runs the boxes' hooks.
 *
 * To suspend, GO is left out, and the run stops once two more waves show that the hooks have run.
 *
 * A run that resumes starts paused. Rank 0 sends each task's entries to its home in LOAD messages,
 * each answered by LOADED. RESTORE has the tasks take them up, and after two waves COMMIT and GO
 * follow. So no record flows unless every task has its state.
 *
 * All of this is the conductor's, but for the requests and what is under the mutex. */
#ifndef SNET_PROTOCOL_CHECKPOINT_H
#define SNET_PROTOCOL_CHECKPOINT_H

#include "snet/protocol/termination.h"
#include "snet/store/store.h"

enum snet_step_of_checkpoint {
    SNET_PAUSE_STEP,
    SNET_SAVE_STEP,
    SNET_RESTORE_STEP,
    SNET_COMMIT_STEP,
    SNET_GO_STEP,
    SNET_CHECKPOINT_STEPS
};

enum { SNET_CHECKPOINTS_LOGGED = 1000 };

/* What other threads may read of the checkpoints so far. Times are in nanoseconds. */
struct snet_checkpoint_log {
    pthread_mutex_t mutex;
    struct snet_coverage resumed, latest;
    uint64_t count;
    int failure;     /* the errno value of the last attempt to write one, or 0 */
    uint64_t served; /* the requests that have led to such an attempt */
    struct snet_checkpoint_figures {
        int64_t at, pause;
        uint64_t bytes;
    } * figures; /* a ring of the latest SNET_CHECKPOINTS_LOGGED */
};

struct snet_checkpoint_lead {
    enum snet_checkpoint_stage {
        SNET_BETWEEN,
        SNET_AWAITING_MOVES,
        SNET_PAUSING,
        SNET_SAVING,
        SNET_WRITING,
        SNET_SUSPENDING,
        SNET_LOADING,
        SNET_RESTORING
    } stage;
    int64_t due, earliest; /* for the next attempt: unless it is requested, and in any case */
    int64_t began, paused_at, pause, patience;
    uint64_t serving;  /* the requests that came before this attempt */
    bool keeps_paused; /* in order to suspend */

    uint64_t wave_number;
    int answers_due;
    struct snet_wave wave, last_wave; /* `passive` says that the ranks could save */

    struct snet_coverage coverage;
    uint64_t *unfetched; /* by rank: the bytes of its copy that have not been asked for */
    int fetching;        /* the rank that is being asked */
    int in_flight;       /* FETCH or LOAD messages that have not been answered */
    bool spoilt;
};

struct snet_checkpoints {
    struct snet_core *core;
    struct snet_tasks *tasks;
    struct snet_migration *migration;
    struct snet_termination *termination;

    /* The owner sets these three before the start. `count` is called on rank 0 when all have saved,
     * to fill in a host's figures. */
    void (*count)(void *context, struct snet_coverage *coverage);
    void *context;
    bool resumes; /* rank 0 has found a checkpoint */

    atomic_bool suspend_requested; /* apart from the flags below, which may be read as one word */
    _Atomic uint64_t requests;     /* for a checkpoint, so far */

    bool restoring, started, paused, saving;
    uint64_t asked; /* the number of the wave that this rank has yet to answer, or 0 */
    struct snet_tape copy;

    /* On rank 0. */
    struct snet_store store;
    struct snet_checkpoint_lead lead;
    struct snet_checkpoint_log log;
};

/* Starts from zeros, and must be freed even if it fails, once the pool has stopped. On rank 0 with
 * --checkpoint the store must be open. */
int snet_checkpoints_open(struct snet_checkpoints *checkpoints,
                          struct snet_termination *termination, weir_error *error);
void snet_checkpoints_free(struct snet_checkpoints *checkpoints);

/* In place of snet_tasks_start. */
void snet_checkpoints_start(struct snet_checkpoints *checkpoints);

/* From any thread, and safe in a signal handler. Only a suspension may be asked of any rank. */
void snet_request_checkpoint(struct snet_checkpoints *checkpoints, bool suspend);

/* Until the shutdown begins. Returns the most nanoseconds until the next call. */
int64_t snet_checkpoints_poll(struct snet_checkpoints *checkpoints, int64_t now);

/* ---- checkpoint_lead.c, for checkpoint.c. */

int snet_lead_open(struct snet_checkpoints *checkpoints, weir_error *error);
void snet_lead_start(struct snet_checkpoints *checkpoints);
int64_t snet_lead_poll(struct snet_checkpoints *checkpoints, int64_t now);

#endif
