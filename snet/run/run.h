/* One rank's part of a run: the list of its modules, which only this folder sees together. */
#ifndef SNET_RUN_RUN_H
#define SNET_RUN_RUN_H

#include "snet/control/server.h"
#include "snet/protocol/checkpoint.h"
#include "snet/protocol/heartbeat.h"
#include "snet/protocol/offers.h"
#include "snet/protocol/termination.h"
#include "snet/protocol/throttle.h"
#include "snet/record/recycler.h"

struct weir_run {
    weir_net *nets[3];   /* the input if any, the user's net, and the output if any */
    atomic_bool running; /* the first tasks have been woken, so the conductor may poll */

    struct snet_core core;
    struct snet_depot depot;
    struct snet_output *output;
    struct snet_tasks tasks;

    struct snet_migration migration;
    struct snet_termination termination;
    struct snet_shutdown shutdown;
    struct snet_heartbeat heartbeat;
    struct snet_throttle throttle;
    struct snet_drain drain;
    struct snet_checkpoints checkpoints;
    struct snet_offers offers;

    struct snet_collector collector;
    struct snet_timings timings;
    struct snet_tracer *tracer; /* NULL without --trace */
    struct snet_progress *progress;

    /* These four are open on rank 0 only. */
    struct snet_move_log moves;
    struct snet_statistics statistics;
    struct snet_balancer *balancer;
    struct snet_server *server;

    struct snet_control control;
    struct snet_host *host; /* NULL under weir_main */
};

/* How a run is started, beyond its options. */
struct snet_launch {
    struct transport *transport; /* taken over; NULL to find out from the launcher */
    uint64_t seed;
    bool is_main;                 /* no host pushes or pulls */
    void (*before_writing)(void); /* called before the first byte of output; may be NULL */
    struct lpel_config tuning;    /* only its flags are used */
};

/* Unlike weir_start, it gives a run to free even if it fails, unless there was no memory for one.
 */
int snet_start(weir_net *net, const weir_options *options, const struct snet_launch *launch,
               weir_run **run, weir_error *error);

/* cores.c: divides each host's cores among its ranks, makes the pool, and tells all ranks how many
 * workers each has. On every rank together. */
int snet_make_pool(weir_run *run, struct lpel_config config, weir_error *error);

/* modules.c: opens the modules that need no other rank, once the graph is compiled; and frees all.
 */
int snet_open_modules(weir_run *run, const struct snet_launch *launch, weir_error *error);
void snet_free_modules(weir_run *run);

/* poll.c: what the conductor does each time it wakes. Returns how long it may then sleep. */
int64_t snet_poll(void *run, int64_t now);

/* options.c: copies options of any size, fills in defaults and checks them. */
int snet_options_complete(const weir_options *given, weir_options *options, weir_error *error);

#endif
