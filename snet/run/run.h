/* One rank's part of a run. What is not marked otherwise is set before the threads start. */
#ifndef SNET_RUN_RUN_H
#define SNET_RUN_RUN_H

#include "lpel/pool.h"
#include "snet/task/task.h"
#include "transport/transport.h"

/* What every rank knows of each. */
struct snet_member {
    int workers;
    uint64_t host; /* equal for ranks under one kernel, which also share a clock */
    char name[64]; /* of the host, in ASCII */
};

enum { SNET_DRAINING = 1 << 30 };

struct weir_run {
    weir_options options; /* complete, with no NULL among conductor, placement and remap */
    bool is_main;         /* started by weir_main: no host pushes or pulls, and hints are welcome */
    bool is_notified;     /* the transport says when to poll it */
    atomic_bool running;  /* the first tasks have been woken, so the conductor may start its duty */
    uint64_t seed;
    int rank, ranks;
    struct snet_member *members;
    struct lpel_cpu_limits *cpu_limits; /* by rank */
    int *statuses;                      /* room for snet_agree */
    bool can_agree;
    int64_t started; /* base_now() */

    weir_net *nets[3]; /* the input if any, the user's net, and the output if any */
    struct snet_graph *graph;
    struct lpel_pool *pool;
    struct transport *transport; /* the conductor's once it runs, and NULL once closed */

    /* Tasks are added under the mutex, and never removed. `homes` changes under it too. */
    pthread_mutex_t task_mutex;
    _Atomic(struct snet_task *) *tasks; /* by id */
    _Atomic(struct snet_task *) first_task, first_finisher;
    struct snet_homes *homes;

    atomic_int sources_left; /* on this rank */
    /* Ranks whose loops hold so much that sources should wait; plus SNET_DRAINING once they should
     * stop, so that a source has one word to look at. */
    atomic_int congested;
    atomic_bool cancel_requested, drain_requested;
    struct snet_position finishing; /* the conductor changes it only while the pool is passive */

    /* The outcome. The first failure stands, until rank 0 says which that was. */
    pthread_mutex_t mutex;
    pthread_cond_t ended;
    atomic_int status;
    weir_error error;
    bool decided;     /* the outcome is final */
    atomic_bool over; /* and the other ranks know it; the conductor then closes the transport */
    bool unannounced; /* rank 0 may not know of the failure */

    struct snet_wire *wire;
    struct snet_mover *mover;
    struct snet_ending *ending;
    struct snet_steward *steward;
    struct snet_observer *observer;
    struct snet_host *host;
    struct snet_output *output;
    struct snet_progress *progress;
    struct snet_server *server;
    struct snet_line *line; /* weir_main's, or NULL */
};

static inline bool snet_is_draining(const weir_run *run)
{
    return atomic_load(&run->congested) >= SNET_DRAINING / 2;
}

/* How a run is started, beyond its options. */
struct snet_launch {
    struct transport *transport; /* taken over; NULL to find out from the launcher */
    uint64_t seed;
    bool is_main;
    struct snet_line *line;
    struct lpel_config tuning; /* only its flags are used */
};

/* Unlike weir_start, it gives a run to free even if it fails, unless there was no memory for one.
 */
int snet_start(weir_net *net, const weir_options *options, const struct snet_launch *launch,
               weir_run **run, weir_error *error);

/* Before the threads start, on every rank together: gives all of them the first failure. */
int snet_agree(weir_run *run, int status, weir_error *error);

/* From any thread. snet_fail stops the run on every rank, and returns WEIR_FAILED. */
int snet_fail(weir_run *run, const char *format, ...) WEIR_PRINTF(2, 3);
void snet_stop(weir_run *run, int status, const char *message);
void snet_warn(weir_run *run, const char *format, ...) WEIR_PRINTF(2, 3);

/* From a source that has returned. */
void snet_source_ended(weir_run *run);

/* Waits for `over`, for at most `patience` nanoseconds unless that is negative. */
bool snet_await_end(weir_run *run, int64_t patience);

/* The conductor's duty (duty.c). */
int64_t snet_duty(void *run, int64_t now);

/* Copies options of any size, fills in defaults and checks them (options.c). */
int snet_options_complete(const weir_options *given, weir_options *options, weir_error *error);

#endif
