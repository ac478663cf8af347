/* A lock for sections of a few instructions, futexes, and counters with a single writer. */
#ifndef LPEL_SYNC_H
#define LPEL_SYNC_H

#include <linux/futex.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

#define LPEL_CACHE_LINE 64
#define LPEL_UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* For values that are hints or statistics, and order nothing. */
#define lpel_peek(atomic) atomic_load_explicit(atomic, memory_order_relaxed)
#define lpel_poke(atomic, value) atomic_store_explicit(atomic, value, memory_order_relaxed)
#define lpel_bump(atomic, amount) lpel_poke(atomic, lpel_peek(atomic) + (amount))

typedef atomic_bool lpel_lock;

static inline void lpel_relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* The builtin makes only a prefetch for reading unless the compiler is told of a newer x86. */
static inline void lpel_prefetch_for_writing(const void *address)
{
#if defined(__x86_64__)
    __asm__ volatile("prefetchw (%0)" : : "r"(address));
#else
    __builtin_prefetch(address, 1);
#endif
}

/* One step of waiting for a thread that is either about to finish or has lost its core. */
static inline void lpel_back_off(unsigned attempt)
{
    if (attempt < 100)
        lpel_relax();
    else if (attempt < 110)
        sched_yield();
    else
        usleep(20);
}

static inline void lpel_acquire(lpel_lock *lock)
{
    while (LPEL_UNLIKELY(atomic_exchange_explicit(lock, true, memory_order_acquire)))
        for (unsigned attempt = 0; lpel_peek(lock); attempt++)
            lpel_back_off(attempt);
}

static inline void lpel_release(lpel_lock *lock)
{
    atomic_store_explicit(lock, false, memory_order_release);
}

static inline void lpel_futex_wait(atomic_int *word, int while_equal_to)
{
    syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, while_equal_to, NULL, NULL, 0);
}

static inline void lpel_futex_wake(atomic_int *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT32_MAX, NULL, NULL, 0);
}

#endif
