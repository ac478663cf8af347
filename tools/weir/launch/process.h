/* The mpirun process, and the signals that the launcher takes on its behalf. */
#ifndef TOOLS_WEIR_LAUNCH_PROCESS_H
#define TOOLS_WEIR_LAUNCH_PROCESS_H

#include "tools/weir/launch/mpirun.h"

#include <sys/types.h>

/* A shell's status for a process that a signal ended is this plus its number. So is mpirun's. */
enum { SIGNALLED = 128 };

/* mpirun needs 2 s to end a job, but waits for ever for a host that cannot be reached. */
enum { CANCEL_SECONDS = 10 };

/* What the user has asked for by signals. */
struct requests {
    int signals;      /* a signalfd, which SIGCHLD also makes readable */
    int cancelled_by; /* a signal, or 0 */
    bool drain, suspend;
};

struct process {
    struct streams streams;
    pid_t pid;  /* 0 once it has ended */
    int status; /* then, as a shell would give it */
    bool quiet; /* it will not explain a failure */
    struct process_child {
        pid_t pid;
        int handle; /* a pidfd, or -1 */
    } * children;   /* that it had when it was told to end */
    size_t child_count;
};

int requests_open(struct requests *requests, weir_error *error);

/* Notes those that have come, and returns the next signal to pass on, or 0. It does not wait. */
int requests_read(struct requests *requests);

/* Whether or not it succeeds, end with process_close. */
int process_start(struct process *process, const struct launch *launch, weir_error *error);
bool process_has_ended(struct process *process);
void process_signal(struct process *process, int number);

/* Kills it if it is still there, and then the children that it left. */
void process_close(struct process *process);

int process_shell_status(int wait_status);

/* The signal that a shell's status stands for, or 0. */
int process_signal_of(int status);

#endif
