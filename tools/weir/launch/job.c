#include "tools/weir/launch/job.h"

#include "base/error.h"
#include "tools/weir/launch/streams.h"
#include "transport/signals.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

/* mpirun needs 2 s to end a job, but waits for ever for a host that cannot be reached. */
enum { CANCEL_SECONDS = 10 };

/* A shell's status for a process that a signal ended is this plus its number. So is mpirun's. */
enum { SIGNALLED = 128 };

struct job {
    struct streams streams;
    pid_t mpirun;
    int signals;
    int cancelled_by; /* a signal, or 0 */
    int status;       /* mpirun's, as a shell would give it */
};

/* A signal that was ignored, as under nohup, stays so. */
static int catch_signals(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGUSR2, SIGCHLD};
    transport_restore_hangup();
    signal(SIGCHLD, SIG_DFL);
    sigset_t caught;
    sigemptyset(&caught);
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction action;
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&caught, numbers[i]);
    }
    sigprocmask(SIG_BLOCK, &caught, NULL);
    return signalfd(-1, &caught, SFD_CLOEXEC);
}

/* A terminal sends SIGINT and SIGHUP to mpirun too, which would take a second signal as an order
 * not to wait, and pays no heed to nohup. So it has those blocked, and is told by SIGTERM alone. */
static _Noreturn void become_mpirun(char **words, pid_t parent)
{
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGHUP);
    sigprocmask(SIG_SETMASK, &blocked, NULL);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() == parent) {
        execvp(words[0], words);
        fprintf(stderr, "weir launch: %s: cannot run: %s\n", words[0], strerror(errno));
    }
    _exit(WEIR_FAILED);
}

static void pass_signal_on(struct job *job)
{
    struct signalfd_siginfo info;
    if (read(job->signals, &info, sizeof info) != sizeof info || info.ssi_signo == SIGCHLD)
        return;
    if (info.ssi_signo == SIGUSR1 || info.ssi_signo == SIGUSR2) {
        kill(job->mpirun, (int)info.ssi_signo);
    } else if (!job->cancelled_by) {
        job->cancelled_by = (int)info.ssi_signo;
        kill(job->mpirun, SIGTERM);
    }
}

static void await_end(struct job *job)
{
    int status = 0;
    while (waitpid(job->mpirun, &status, WNOHANG) == 0) {
        struct pollfd events[] = {{.fd = job->signals, .events = POLLIN},
                                  {.fd = job->streams.listener, .events = POLLIN}};
        if (poll(events, 2, job->cancelled_by ? CANCEL_SECONDS * 1000 : -1) == 0)
            kill(job->mpirun, SIGKILL);
        if (events[0].revents)
            pass_signal_on(job);
        if (events[1].revents)
            streams_give(&job->streams);
    }
    job->status = WIFEXITED(status) ? WEXITSTATUS(status) : SIGNALLED + WTERMSIG(status);
}

static int judge(const struct job *job, bool quiet, weir_error *error)
{
    const char *hint = quiet ? "; --verbose says more" : "";
    if (job->status == 0)
        return WEIR_OK;
    if (job->cancelled_by)
        return base_fail(error, "the job was cancelled by SIG%s", sigabbrev_np(job->cancelled_by));
    if (job->streams.listener >= 0) /* rank 0 never came for them */
        return base_fail(error, "mpirun could not start the job%s", hint);
    if (job->status > SIGNALLED && sigabbrev_np(job->status - SIGNALLED))
        return base_fail(error, "a process of the job was ended by SIG%s%s",
                         sigabbrev_np(job->status - SIGNALLED), hint);
    return WEIR_OK;
}

int job_run(const struct launch *launch, int *exit_status, weir_error *error)
{
    struct job job = {.streams.listener = -1, .signals = -1};
    struct mpirun mpirun = {0};
    int status = mpirun_is_first_here(launch) ? streams_offer(&job.streams, error) : WEIR_OK;
    if (status == WEIR_OK)
        status = mpirun_prepare(&mpirun, launch, &job.streams, error);
    pid_t self = getpid();
    if (status == WEIR_OK && ((job.signals = catch_signals()) < 0 || (job.mpirun = fork()) < 0))
        status = base_fail(error, "cannot start mpirun: %s", strerror(errno));
    if (status == WEIR_OK && job.mpirun == 0)
        become_mpirun(mpirun.words, self);
    if (status == WEIR_OK) {
        await_end(&job);
        *exit_status = job.status;
        status = judge(&job, mpirun.quiet, error);
    }
    if (job.signals >= 0)
        close(job.signals);
    streams_close(&job.streams);
    mpirun_free(&mpirun);
    return status;
}
