/* Starting threads, with the signal mask, cores and floating-point mode that each kind needs. */
#include "lpel/scheduler.h"

void lpel_read_task_signals(sigset_t *blocked)
{
    pthread_sigmask(SIG_BLOCK, NULL, blocked);
    /* A closed pipe should be an error like any other, and not the end of the process. */
    struct sigaction action;
    if (sigaction(SIGPIPE, NULL, &action) == 0 && action.sa_handler == SIG_DFL)
        sigaddset(blocked, SIGPIPE);
}

int lpel_start_thread(struct lpel_pool *pool, pthread_t *thread, void *(*function)(void *),
                      void *argument)
{
    sigset_t blocked, signals;
    sigfillset(&blocked);
    const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS, SIGPROF};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++)
        sigdelset(&blocked, faults[i]);

    /* A thread inherits these two. The runtime's own arithmetic must not trap, as the host's may.
     */
    femode_t mode;
    fegetmode(&mode);
    fesetmode(FE_DFL_MODE);
    pthread_sigmask(SIG_SETMASK, &blocked, &signals);

    /* It would also inherit the cores of its starter, who may be pinned. */
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof pool->topology.allowed,
                                &pool->topology.allowed);
    int result = pthread_create(thread, &attributes, function, argument);
    if (result != 0) /* as where setting the affinity is denied */
        result = pthread_create(thread, NULL, function, argument);
    pthread_attr_destroy(&attributes);

    pthread_sigmask(SIG_SETMASK, &signals, NULL);
    fesetmode(&mode);
    return result;
}
