/* Running the `finish` hooks at the end of input, each once everything before it has finished.
 * protocol/termination.h decides when the net is at rest, and has the rank run a phase.
 *
 * A phase starts with the rank's earliest position. If the pool then goes passive without having
 * sent anything to another rank, the net is at rest again. So the rank goes straight on to its next
 * position, for as long as that comes before any other rank's. */
#ifndef SNET_TASK_FINISH_H
#define SNET_TASK_FINISH_H

#include "snet/task/task.h"

/* Instances finish by ascending position: for each star around a vertex its first vertex and the
 * depth, and then the vertex. A length of 0 stands for none, which comes last. */
struct snet_position {
    uint64_t length, words[2 * SNET_MAX_NESTING + 1];
};

/* But for `halted`, it is written only while no task is finishing: by the conductor between phases,
 * and by `task` during one. */
struct snet_finisher {
    struct lpel_task task; /* first, so that either pointer is the other */
    struct snet_tasks *tasks;
    struct snet_position position, limit;
    uint64_t handed; /* the count in remote.h as the phase began */

    pthread_mutex_t mutex; /* held while `task` looks at other tasks */
    bool halted;
};

void snet_finisher_open(struct snet_finisher *finisher, struct snet_tasks *tasks);
void snet_finisher_free(struct snet_finisher *finisher);

int snet_position_compare(const struct snet_position *a, const struct snet_position *b);
void snet_keep_earlier(struct snet_position *earliest, const struct snet_position *other);

/* ---- For the conductor. */

/* While the pool is passive: finds the earliest position of any unfinished instance here, and notes
 * which tasks have one there. */
void snet_find_first_to_finish(struct snet_tasks *tasks, struct snet_position *earliest);

/* Starts a phase with those tasks, at that position. `limit` is the earliest on any other rank. The
 * phase has ended when the pool is passive. */
void snet_start_finishing(struct snet_finisher *finisher, const struct snet_position *position,
                          const struct snet_position *limit);

/* Keeps the phase from going on to another position. Before any task moves. */
void snet_halt_finishing(struct snet_finisher *finisher);

/* Whether the phase has given other ranks no work. */
bool snet_finished_quietly(struct snet_finisher *finisher);

/* ---- From a task that is `finishing`: finishes some instances, or finds that it is done. */
bool snet_finish_some(struct snet_task *task);

#endif
