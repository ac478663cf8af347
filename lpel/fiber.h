/* A stack with a guard, and switching to and from it.
 *
 *   low   | guard | <- the stack grows down | struct lpel_fiber |   high
 */
#ifndef LPEL_FIBER_H
#define LPEL_FIBER_H

#include "lpel/exceptions.h"

#include <stdbool.h>
#include <stddef.h>

#if !defined(__x86_64__) && !defined(__aarch64__) && !defined(LPEL_UCONTEXT)
#define LPEL_UCONTEXT
#endif
#ifdef LPEL_UCONTEXT
#include <ucontext.h>
#endif

enum { LPEL_STACK_SIZE = 1 << 20 };

/* Where a suspended stack resumes, and what the sanitizers need to follow a switch to it. */
struct lpel_context {
#ifdef LPEL_UCONTEXT
    ucontext_t registers;
#else
    void *top;
#endif
    const void *bottom;
    size_t size;
    void *asan, *tsan;
};

struct lpel_fiber {
    struct lpel_context context;
    struct lpel_context caller; /* the thread that resumed it last */
    void (*function)(void *);
    void *argument;
    bool returned;
    struct lpel_exceptions exceptions; /* while it is suspended; its user moves them */
    struct lpel_fiber *next;           /* in a cache */
    char *mapping;
    size_t mapping_size;
    unsigned valgrind;
};

/* Prefers memory on `numa_node` unless that is negative. Returns NULL without memory. */
struct lpel_fiber *lpel_fiber_new(size_t stack_size, int numa_node);
void lpel_fiber_free(struct lpel_fiber *fiber);

/* Runs `fiber->function` from its start, or from where it was suspended. Returns true if it
 * returned, after which the fiber may be given another. Any thread may resume a fiber. */
bool lpel_fiber_resume(struct lpel_fiber *fiber);

/* From the fiber itself, or from one that it has resumed: makes lpel_fiber_resume return false. */
void lpel_fiber_suspend(struct lpel_fiber *fiber);

bool lpel_fiber_guards(const struct lpel_fiber *fiber, const void *address);

#endif
