#include "tools/weir/launch/supervisor.h"

#include "base/error.h"
#include "tools/weir/launch/link.h"
#include "tools/weir/launch/process.h"
#include "transport/supervisor.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CANNOT_RUN = 127 }; /* as in a shell */

struct supervisor {
    int link;
    double limit;
    int notes[2]; /* a pipe from the rank */
    int children; /* a signalfd */
    pid_t rank;
    int status;
};

/* The rank inherits the link. If the supervisor is killed, the launcher then sees its end only when
 * the rank has gone too. */
static _Noreturn void become_rank(const struct supervisor *supervisor, char **program,
                                  bool input_is_spent, pid_t parent)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    fcntl(supervisor->link, F_SETFD, 0);
    fcntl(supervisor->notes[1], F_SETFD, 0);
    /* Reading must fail, because the rest of a pipe would be taken for the whole input. */
    if (input_is_spent)
        dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDIN_FILENO);
    if (getppid() == parent) {
        execvp(program[0], program);
        fprintf(stderr, "weir launch: %s: cannot run: %s\n", program[0], strerror(errno));
    }
    _exit(CANNOT_RUN);
}

static bool open_notes(struct supervisor *supervisor)
{
    struct stat pipe;
    char text[48];
    if (pipe2(supervisor->notes, O_CLOEXEC | O_NONBLOCK) != 0 ||
        fstat(supervisor->notes[1], &pipe) != 0)
        return false;
    snprintf(text, sizeof text, "%d:%llu", supervisor->notes[1], (unsigned long long)pipe.st_ino);
    return setenv(TRANSPORT_NOTES_VARIABLE, text, 1) == 0;
}

/* The two share a process group, so signals from mpirun reach the rank as they always do. */
static bool start_rank(struct supervisor *supervisor, char **program, bool input_is_spent)
{
    sigset_t signals;
    sigfillset(&signals);
    sigprocmask(SIG_SETMASK, &signals, NULL);
    sigemptyset(&signals);
    sigaddset(&signals, SIGCHLD);
    signal(SIGCHLD, SIG_DFL);
    setpgid(0, 0);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    pid_t self = getpid();
    if ((supervisor->children = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK)) < 0 ||
        !open_notes(supervisor) || (supervisor->rank = fork()) < 0)
        return false;
    if (supervisor->rank == 0)
        become_rank(supervisor, program, input_is_spent, self);
    return true;
}

static void pass_notes_on(const struct supervisor *supervisor)
{
    struct transport_note note;
    while (read(supervisor->notes[0], &note, sizeof note) == sizeof note)
        if (note.kind == TRANSPORT_NOTE_SILENCE || note.kind == TRANSPORT_NOTE_SIGNAL)
            link_send(supervisor->link,
                      note.kind == TRANSPORT_NOTE_SILENCE ? LINK_PEER_SILENT : LINK_SIGNALLED,
                      note.value);
}

/* Collects the rank's orphans too. */
static bool has_rank_ended(struct supervisor *supervisor)
{
    struct signalfd_siginfo info;
    while (read(supervisor->children, &info, sizeof info) > 0)
        continue;
    int status;
    for (pid_t child; (child = waitpid(-1, &status, WNOHANG)) > 0;)
        if (child == supervisor->rank) {
            supervisor->rank = 0;
            supervisor->status = process_shell_status(status);
        }
    return !supervisor->rank;
}

/* Returns what to tell the launcher of the end. */
static enum link_kind watch(struct supervisor *supervisor)
{
    for (;;) {
        struct pollfd events[] = {{.fd = supervisor->link, .events = POLLIN},
                                  {.fd = supervisor->notes[0], .events = POLLIN},
                                  {.fd = supervisor->children, .events = POLLIN}};
        poll(events, 3, LINK_TICK_MS);
        bool ended = has_rank_ended(supervisor);
        pass_notes_on(supervisor);
        if (ended)
            return LINK_ENDED;
        struct link_message order;
        if (events[0].revents) {
            if (!link_receive(supervisor->link, &order) || order.kind != LINK_SIGNAL)
                return LINK_KILLED;
            kill(0, order.value);
        }
        if (link_silence(supervisor->link) >= supervisor->limit)
            return LINK_CUT_OFF;
    }
}

/* The supervisor must leave the group meanwhile, but a leader can only join one that exists. So a
 * child founds one, which lasts until that child is collected. */
static void kill_group(const struct supervisor *supervisor)
{
    pid_t group = getpid(), founder = fork();
    if (founder == 0)
        _exit(setpgid(0, 0) != 0);
    if (founder > 0)
        waitid(P_PID, founder, &(siginfo_t){0}, WEXITED | WNOWAIT);
    if (founder < 0 || setpgid(0, founder) != 0 || getpgrp() == group)
        kill(0, SIGKILL); /* the launcher takes the end of the link as the report */
    if (supervisor->rank)
        kill(supervisor->rank, SIGKILL); /* in case it has left the group */
    kill(-group, SIGKILL);
    if (supervisor->rank)
        waitpid(supervisor->rank, NULL, 0);
    while (waitpid(-group, NULL, 0) > 0)
        continue;
    setpgid(0, 0);
    waitpid(founder, NULL, 0);
}

static void await_release(const struct supervisor *supervisor)
{
    struct pollfd event = {.fd = supervisor->link, .events = POLLIN};
    struct link_message order;
    while (link_silence(supervisor->link) < supervisor->limit + LINK_MARGIN)
        if (poll(&event, 1, LINK_TICK_MS) > 0 && !link_receive(supervisor->link, &order))
            return;
}

int supervisor_run(char **program, int *exit_status, weir_error *error)
{
    struct supervisor supervisor = {.status = WEIR_FAILED};
    struct link_message order;
    int status = link_connect(&supervisor.link, &supervisor.limit, error);
    if (status != WEIR_OK || supervisor.link < 0 || !link_receive(supervisor.link, &order) ||
        order.kind != LINK_START)
        return status;
    enum link_kind end = LINK_ENDED;
    if (start_rank(&supervisor, program, order.value))
        end = watch(&supervisor);
    else
        status = base_fail(error, "%s: cannot run: %s", program[0], strerror(errno));
    if (status == WEIR_OK && supervisor.status != 0)
        kill_group(&supervisor);
    link_send(supervisor.link, end, supervisor.status);
    await_release(&supervisor);
    *exit_status = supervisor.status;
    return status;
}
