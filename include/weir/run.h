/* Running a net: as the whole of a program, or inside a host. Under mpirun every rank builds the
 * same net and makes the same calls. */
#ifndef WEIR_RUN_H
#define WEIR_RUN_H

#include "net.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Zero means the default everywhere. Strings are borrowed until the run is freed. */
typedef struct weir_options {
    size_t size;           /* sizeof(weir_options); use WEIR_OPTIONS_INIT */
    int workers;           /* for each rank; default: the cores that it may use */
    int quiet;             /* no progress line and no hints */
    const char *conductor; /* "auto", "dedicated" or "shared" */
    const char *placement; /* "auto", "single", "round-robin", or a mapping or profile file */
    const char *remap;     /* "on", "off" or "shuffle" */
    const char *platform;  /* a platform file to use in place of probing */
    const char *profile;   /* where to write the measured graph */
    const char *summary;   /* where to write the run's figures */
    const char *output;    /* where weir_output goes; default: standard output */
    size_t backlog_limit;  /* bytes that may wait in one loop, cell or ordered end; default 4 GiB */
    const char *control;   /* a Unix socket to listen on, for `weir ctl` and `weir top` */
    double silence_limit;  /* seconds that a rank may fail to answer; default 60; negative: any */
    /* A host that has started MPI points this at its MPI_Comm, which is duplicated. */
    const void *communicator;
    /* Receives warnings, from any thread. Without it they are dropped, except by weir_main. */
    void (*warn)(const char *message, void *context);
    void *warn_context;
    const char *report; /* where to write a page that explains the run's speed */
    const char *trace;  /* where to write a trace for Perfetto */
    size_t trace_limit; /* the most bytes in that file; default 64 MiB */
    /* Seconds in which a record should cross the net even when it is full; default: no aim. */
    double latency;
    /* Names of boxes without state, to be run as by weir_replicate. NULLs are ignored. */
    const char *replicate[32];
    const char *mapper;      /* "auto", "ca", "kla", "sa", "mlkl" or "klsa" */
    const char *checkpoint;  /* a folder to keep checkpoints in, and to resume from */
    double checkpoint_every; /* seconds; default 30; negative: only on request */
    /* A checkpoint is refused unless these two are as they were. weir_options_parse sets the first
     * to a hash of the arguments that it leaves. The second lists files that affect the results and
     * that no source opens with weir_open, and ends with NULL. */
    uint64_t identity;
    const char *const *inputs;
} weir_options;

#define WEIR_OPTIONS_INIT WEIR_SIZED_(weir_options)

/* Fills `options` from the WEIR_* environment and then from `argv`, and removes the arguments that
 * it used, up to a "--". The rest are the program's, including --help and that "--". The options
 * then point into `argv` and the environment. Returns WEIR_USAGE for a bad value. */
int weir_options_parse(weir_options *options, int *argc, char **argv, weir_error *error);

/* The lines for --help that describe those options, as a constant. */
const char *weir_options_help(void);

/* Runs and frees `net` as a program with no arguments of its own, and returns its exit status.
 * Errors go to standard error, and records that leave the net go to the output as JSON Lines.
 * While it runs it shows progress on a terminal, cancels on SIGINT, SIGTERM or SIGHUP, drains and
 * stops on SIGUSR1, suspends on SIGUSR2 if it has checkpoints, and reports stack overflows. Call it
 * from the main thread. */
int weir_main(weir_net *net, int argc, char **argv);

/* The same, for a program that has parsed its arguments. */
int weir_main_with(weir_net *net, const weir_options *options);

/* ---- Inside a host program. Any thread but a box's may call these, with at most one pushing and
 * one pulling at a time. Records enter and leave on rank 0. */

typedef struct weir_run weir_run;

/* Starts `net` on threads of its own, and gives you a run to free. It takes the net over even if it
 * fails, and then sets `*run` to NULL. `options` are copied, and may be NULL. It waits for every
 * rank to call it. Under mpirun without a communicator it uses all ranks, and starts MPI if need
 * be. */
int weir_start(weir_net *net, const weir_options *options, weir_run **run, weir_error *error);

/* Hands a record to the net, waiting while the net is full. Takes the record in any case. Returns
 * WEIR_USAGE after weir_close, on another rank or if the net starts with a source, WEIR_DRAINING if
 * the run takes no more, and the run's status once it has stopped. A NULL record fails the run. */
int weir_push(weir_run *run, weir_record *record);

/* Ends the input. It may be called again, and does nothing on other ranks. */
void weir_close(weir_run *run);

/* Waits for a record to leave the net, and gives it to you. Returns WEIR_END after the last, or the
 * run's status if it stopped early, with NULL in `*record`. On another rank it only waits for that.
 */
int weir_pull(weir_run *run, weir_record **record);

/* How many pushes and pulls the latest checkpoint covers, since the job began. Straight after
 * weir_start that is where the host must carry on. A pull is covered only once the next has begun.
 * Both are 0 on other ranks. */
void weir_checkpoint_covers(weir_run *run, uint64_t *pushed, uint64_t *pulled);

/* Watches or steers the run from rank 0, on any number of threads at once. The commands are
 * "status", "move TASK RANK", "pin TASK [RANK]", "unpin TASK", "remap", "empty RANK", "refill
 * RANK", "drain", "checkpoint" and "suspend". It returns when one is accepted, or gives WEIR_USAGE
 * if it cannot be. Unless `json` is NULL it gets the run's status, as text that you free. */
int weir_control(weir_run *run, const char *command, char **json, weir_error *error);

/* Stops the run on every rank without waiting. Safe in a signal handler. */
void weir_cancel(weir_run *run);

/* Ends the input, waits for the run to end and every box to return, and gives its status. Pull the
 * output first, or on another thread: a net that is left full fails as a deadlock. */
int weir_wait(weir_run *run, weir_error *error);

/* Cancels the run if it is still going, waits for it and frees it, with any records not pulled. No
 * other thread may be using it. Call it before MPI_Finalize. NULL is ignored. */
void weir_free(weir_run *run);

#ifdef __cplusplus
}
#endif
#endif
