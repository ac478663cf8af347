#include "tools/weir/launch/process.h"

#include "base/error.h"
#include "transport/signals.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* A signal that was ignored, as under nohup, stays so. */
int requests_open(struct requests *requests, weir_error *error)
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
    *requests = (struct requests){.signals = signalfd(-1, &caught, SFD_CLOEXEC | SFD_NONBLOCK)};
    return requests->signals < 0 ? base_fail(error, "cannot take signals: %s", strerror(errno))
                                 : WEIR_OK;
}

int requests_read(struct requests *requests)
{
    struct signalfd_siginfo info;
    while (read(requests->signals, &info, sizeof info) == sizeof info) {
        int number = (int)info.ssi_signo;
        requests->drain |= number == SIGUSR1;
        requests->suspend |= number == SIGUSR2;
        if (number == SIGUSR1 || number == SIGUSR2)
            return number;
        if (number != SIGCHLD && !requests->cancelled_by) {
            requests->cancelled_by = number;
            return SIGTERM;
        }
    }
    return 0;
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

int process_start(struct process *process, const struct launch *launch, weir_error *error)
{
    *process = (struct process){.streams.listener = -1};
    struct mpirun mpirun = {0};
    int status = mpirun_is_first_here(launch) ? streams_offer(&process->streams, error) : WEIR_OK;
    if (status == WEIR_OK)
        status = mpirun_prepare(&mpirun, launch, &process->streams, error);
    if (status == WEIR_OK) {
        pid_t self = getpid(), child = fork();
        if (child == 0)
            become_mpirun(mpirun.words, self);
        if (child < 0)
            status = base_fail(error, "cannot start mpirun: %s", strerror(errno));
        else
            process->pid = child;
    }
    process->quiet = mpirun.quiet;
    mpirun_free(&mpirun);
    return status;
}

bool process_has_ended(struct process *process)
{
    int status = 0;
    if (process->pid && waitpid(process->pid, &status, WNOHANG) != 0) {
        process->pid = 0;
        process->status = process_shell_status(status);
    }
    return !process->pid;
}

/* mpirun may end and leave an ssh to a silent host behind, which would keep the launcher's output
 * open. By then it is an orphan, so it is noted now. */
static void note_children(struct process *process)
{
    char path[64], *word = NULL;
    snprintf(path, sizeof path, "/proc/%d/task/%d/children", (int)process->pid, (int)process->pid);
    FILE *list = fopen(path, "re");
    for (size_t size = 0; list && getdelim(&word, &size, ' ', list) > 0;) {
        struct process_child *children =
            reallocarray(process->children, process->child_count + 1, sizeof *children);
        if (!children)
            break;
        pid_t pid = (pid_t)strtol(word, NULL, 10);
        children[process->child_count++] =
            (struct process_child){pid, (int)syscall(SYS_pidfd_open, pid, 0)};
        process->children = children;
    }
    free(word);
    if (list)
        fclose(list);
}

void process_signal(struct process *process, int number)
{
    if (process->pid && (number == SIGTERM || number == SIGKILL) && !process->children)
        note_children(process);
    if (process->pid)
        kill(process->pid, number);
}

void process_close(struct process *process)
{
    if (process->pid) {
        process_signal(process, SIGKILL);
        waitpid(process->pid, NULL, 0);
        process->pid = 0;
        process->status = SIGNALLED + SIGKILL;
    }
    for (size_t i = 0; i < process->child_count; i++) {
        const struct process_child *child = &process->children[i];
        if (child->handle < 0)
            continue;
        /* While it runs, the number is still its own, and that of the group that it leads. */
        bool is_running = poll(&(struct pollfd){child->handle, POLLIN, 0}, 1, 0) == 0;
        if (is_running && kill(-child->pid, SIGKILL) != 0)
            kill(child->pid, SIGKILL);
        close(child->handle);
    }
    free(process->children);
    streams_close(&process->streams);
}

int process_shell_status(int wait_status)
{
    return WIFEXITED(wait_status) ? WEXITSTATUS(wait_status) : SIGNALLED + WTERMSIG(wait_status);
}

int process_signal_of(int status)
{
    return status > SIGNALLED && sigabbrev_np(status - SIGNALLED) ? status - SIGNALLED : 0;
}
