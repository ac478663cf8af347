/* All the tasks that this rank knows of, with what they share. Each rank has an object for every
 * task that it has run or written to. Objects are added under the mutex and never removed, so the
 * table and the lists may be read without it. */
#ifndef SNET_TASK_TASKS_H
#define SNET_TASK_TASKS_H

#include "monitor/latency.h"
#include "snet/task/finish.h"
#include "snet/task/relay.h"
#include "snet/task/remote.h"
#include "snet/task/sources.h"
#include "snet/task/staged.h"
#include "snet/task/timers.h"

/* Called by a task that is not HERE, between two records. Returns whether it is HERE afterwards. */
typedef bool snet_travel_handler(void *module, struct snet_task *task);

struct snet_tasks {
    struct snet_core *core;
    pthread_mutex_t mutex;
    _Atomic(struct snet_task *) *by_id;
    _Atomic(struct snet_task *) first, first_finisher;

    snet_travel_handler *travel;
    void *travel_module;

    atomic_bool paused; /* see pause.h */
    _Atomic uint64_t bytes_set_aside;
    atomic_int saving; /* tasks that have yet to copy their state; see snapshot.h */

    int64_t buffered_time; /* of work in each stream, which --latency shortens */
    struct snet_finisher finisher;
    struct snet_sources sources;
    struct snet_timers timers;
    struct snet_relay relay;
    struct snet_remote remote;
    struct snet_farms farms;
    struct snet_staged staged;
    struct monitor_latency latency; /* of the records that reach a sink here */
};

/* Starts from zeros, and must be freed even if it fails, once the pool has stopped. */
int snet_tasks_open(struct snet_tasks *tasks, struct snet_core *core, struct snet_output *output,
                    weir_error *error);
void snet_tasks_free(struct snet_tasks *tasks);

/* Before the threads start. */
void snet_tasks_on_travel(struct snet_tasks *tasks, snet_travel_handler *travel, void *module);

/* Wakes the sources, and the boxes that have something to do even if no record comes. */
void snet_tasks_start(struct snet_tasks *tasks);

/* This rank's object for a task, made if need be, from any thread. Returns NULL if that fails the
 * run. */
struct snet_task *snet_task_get(struct snet_tasks *tasks, uint32_t id);

/* The same if there is one, and otherwise NULL. */
static inline struct snet_task *snet_task_find(const struct snet_tasks *tasks, uint32_t id)
{
    return atomic_load_explicit(&tasks->by_id[id], memory_order_acquire);
}

#endif
