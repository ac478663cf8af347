/* Clocks, threads, locks and sleeps, on simulated threads. A mutex or semaphore keeps its count in
 * its own first bytes. */
#include "base/clock.h"
#include "tools/simulation/costs.h"
#include "tools/simulation/replace.h"
#include "tools/simulation/thread.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

static int64_t nanoseconds_in(const struct timespec *time)
{
    return time->tv_sec * BASE_SECOND + time->tv_nsec;
}

/* ---- Time */

REPLACE(clock_gettime);
REPLACE(nanosleep);
REPLACE(usleep);
REPLACE(sched_yield);

int clock_gettime_simulated(clockid_t clock, struct timespec *time)
{
    bool cpu = clock == CLOCK_THREAD_CPUTIME_ID;
    sim_look(cpu ? SIM_SYSTEM_CALL_COST : SIM_CLOCK_COST);
    *time = base_timespec(cpu ? sim_cpu_time() : sim_clock());
    return 0;
}

int nanosleep_simulated(const struct timespec *time, struct timespec *left)
{
    (void)left;
    sim_wait(NULL, sim_clock() + nanoseconds_in(time));
    return 0;
}

int usleep_simulated(useconds_t time)
{
    sim_wait(NULL, sim_clock() + (int64_t)time * BASE_US);
    return 0;
}

int sched_yield_simulated(void)
{
    sim_charge(SIM_SYSTEM_CALL_COST);
    sim_pay();
    return 0;
}

/* ---- Threads */

REPLACE(pthread_create);
REPLACE(pthread_join);
REPLACE(pthread_self);

int pthread_create_simulated(pthread_t *thread, const pthread_attr_t *attributes,
                             void *(*function)(void *), void *argument)
{
    (void)attributes;
    if (!sim_here())
        return EPERM;
    *thread = (pthread_t)sim_thread_start(sim_here(), function, argument);
    return 0;
}

int pthread_join_simulated(pthread_t thread, void **result)
{
    void *returned = sim_thread_join((struct sim_thread *)thread);
    if (result)
        *result = returned;
    return 0;
}

pthread_t pthread_self_simulated(void)
{
    return (pthread_t)sim_self();
}

/* ---- Locks */

REPLACE(pthread_mutex_lock);
REPLACE(pthread_mutex_trylock);
REPLACE(pthread_mutex_unlock);
REPLACE(pthread_cond_wait);
REPLACE(pthread_cond_timedwait);
REPLACE(pthread_cond_clockwait);
REPLACE(pthread_cond_signal);
REPLACE(pthread_cond_broadcast);
REPLACE(sem_init);
REPLACE(sem_wait);
REPLACE(sem_post);
REPLACE(syscall);

int pthread_mutex_trylock_simulated(pthread_mutex_t *mutex)
{
    sim_look(SIM_CLOCK_COST);
    char *held = (char *)mutex;
    return *held ? EBUSY : (*held = 1) - 1;
}

int pthread_mutex_lock_simulated(pthread_mutex_t *mutex)
{
    while (pthread_mutex_trylock_simulated(mutex) != 0)
        sim_wait(mutex, SIM_NEVER);
    return 0;
}

int pthread_mutex_unlock_simulated(pthread_mutex_t *mutex)
{
    *(char *)mutex = 0;
    sim_wake(mutex, 1);
    return 0;
}

static int wait_for_signal(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline)
{
    pthread_mutex_unlock_simulated(mutex);
    bool woken = sim_wait(condition, deadline);
    pthread_mutex_lock_simulated(mutex);
    return woken ? 0 : ETIMEDOUT;
}

int pthread_cond_wait_simulated(pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    return wait_for_signal(condition, mutex, SIM_NEVER);
}

int pthread_cond_timedwait_simulated(pthread_cond_t *condition, pthread_mutex_t *mutex,
                                     const struct timespec *deadline)
{
    return wait_for_signal(condition, mutex, nanoseconds_in(deadline));
}

int pthread_cond_clockwait_simulated(pthread_cond_t *condition, pthread_mutex_t *mutex,
                                     clockid_t clock, const struct timespec *deadline)
{
    (void)clock;
    return wait_for_signal(condition, mutex, nanoseconds_in(deadline));
}

int pthread_cond_signal_simulated(pthread_cond_t *condition)
{
    sim_wake(condition, 1);
    return 0;
}

int pthread_cond_broadcast_simulated(pthread_cond_t *condition)
{
    sim_wake(condition, INT_MAX);
    return 0;
}

int sem_init_simulated(sem_t *semaphore, int shared, unsigned count)
{
    (void)shared;
    *(unsigned *)semaphore = count;
    return 0;
}

int sem_wait_simulated(sem_t *semaphore)
{
    unsigned *count = (unsigned *)semaphore;
    while (!*count)
        sim_wait(semaphore, SIM_NEVER);
    --*count;
    return 0;
}

int sem_post_simulated(sem_t *semaphore)
{
    ++*(unsigned *)semaphore;
    sim_wake(semaphore, 1);
    return 0;
}

/* The futex, and the barrier, which one real thread does not need. The others are refused. */
long syscall_simulated(long number, ...)
{
    sim_charge(SIM_SYSTEM_CALL_COST);
    if (number != SYS_futex) {
        errno = ENOSYS;
        return number == SYS_membarrier ? 0 : -1;
    }
    va_list arguments;
    va_start(arguments, number);
    const int *word = va_arg(arguments, const int *);
    int operation = va_arg(arguments, int);
    int value = va_arg(arguments, int);
    va_end(arguments);
    if (operation == FUTEX_WAKE_PRIVATE)
        sim_wake(word, value);
    else if (*word == value)
        sim_wait(word, SIM_NEVER);
    return 0;
}
