#include "lpel/fiber.h"

#include "lpel/topology.h"

#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#ifndef __has_feature
#define __has_feature(name) 0 /* NOLINT(bugprone-reserved-identifier): GCC before 14 lacks it */
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#include <sanitizer/asan_interface.h>
#define WITH_ASAN(call) call
#else
#define WITH_ASAN(call)
#endif
#if defined(__SANITIZE_THREAD__) || __has_feature(thread_sanitizer)
#include <sanitizer/tsan_interface.h>
#define WITH_TSAN(call) call
#else
#define WITH_TSAN(call)
#endif
#if __has_include(<valgrind/valgrind.h>)
#include <valgrind/valgrind.h>
#else
#define VALGRIND_STACK_REGISTER(start, end) 0
#define VALGRIND_STACK_DEREGISTER(id) (void)(id)
#endif

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102 /* Linux 6.13 */
#endif

/* Wide, because a frame with a large array can step over a single page. */
enum { GUARD_SIZE = 256 << 10 };

static void run_functions(struct lpel_fiber *fiber);

#ifdef LPEL_UCONTEXT

static void launch(unsigned high, unsigned low)
{
    run_functions((struct lpel_fiber *)(uintptr_t)((uint64_t)high << 32 | low));
}

static void prepare(struct lpel_fiber *fiber)
{
    ucontext_t *registers = &fiber->context.registers;
    getcontext(registers);
    registers->uc_stack.ss_sp = (void *)fiber->context.bottom;
    registers->uc_stack.ss_size = fiber->context.size;
    uint64_t address = (uintptr_t)fiber;
    makecontext(registers, (void (*)(void))launch, 2, (unsigned)(address >> 32), (unsigned)address);
}

static void swap(struct lpel_context *from, struct lpel_context *to)
{
    swapcontext(&from->registers, &to->registers);
}

#else

void lpel_switch(void **save, void *resume);
void lpel_launch(void);

/* Builds the frame that lpel_switch pops. The rest of it is zero, as the mapping is new. */
static void prepare(struct lpel_fiber *fiber)
{
#ifdef __x86_64__
    uint64_t *frame = (uint64_t *)fiber - 10;
    frame[0] = 0x037f00001f80; /* the default x87 control word and MXCSR */
    frame[3] = (uintptr_t)run_functions;
    frame[4] = (uintptr_t)fiber;
    frame[7] = (uintptr_t)lpel_launch;
#else
    uint64_t *frame = (uint64_t *)fiber - 22;
    frame[0] = (uintptr_t)fiber;
    frame[1] = (uintptr_t)run_functions;
    frame[11] = (uintptr_t)lpel_launch;
#endif
    fiber->context.top = frame;
}

static void swap(struct lpel_context *from, struct lpel_context *to)
{
    lpel_switch(&from->top, to->top);
}

#endif

static void arrive(struct lpel_fiber *fiber)
{
    (void)fiber;
    WITH_ASAN(__sanitizer_finish_switch_fiber(fiber->context.asan, &fiber->caller.bottom,
                                              &fiber->caller.size));
}

static void leave(struct lpel_context *from, struct lpel_context *to)
{
    WITH_ASAN(__sanitizer_start_switch_fiber(&from->asan, to->bottom, to->size));
    WITH_TSAN(__tsan_switch_to_fiber(to->tsan, 0));
    swap(from, to);
}

static void run_functions(struct lpel_fiber *fiber)
{
    arrive(fiber);
    for (;;) {
        fiber->function(fiber->argument);
        fiber->returned = true;
        lpel_fiber_suspend(fiber);
    }
}

bool lpel_fiber_resume(struct lpel_fiber *fiber)
{
    fiber->returned = false;
    WITH_TSAN(fiber->caller.tsan = __tsan_get_current_fiber());
    leave(&fiber->caller, &fiber->context);
    /* It may have been suspended from within another fiber, whose stack it then resumes on. */
    WITH_ASAN(__sanitizer_finish_switch_fiber(fiber->caller.asan, &fiber->context.bottom,
                                              &fiber->context.size));
    return fiber->returned;
}

void lpel_fiber_suspend(struct lpel_fiber *fiber)
{
    leave(&fiber->context, &fiber->caller);
    arrive(fiber);
}

/* mprotect splits the mapping in two, and the kernel allows a process about 65,000 of them. */
static bool install_guard(char *mapping)
{
    /* An emulator may accept advice that it does not know, so see that the guard is there. */
    if (madvise(mapping, GUARD_SIZE, MADV_GUARD_INSTALL) == 0 &&
        madvise(mapping, 1, MADV_POPULATE_READ) != 0)
        return true;
    return mprotect(mapping, GUARD_SIZE, PROT_NONE) == 0;
}

struct lpel_fiber *lpel_fiber_new(size_t stack_size, int numa_node)
{
    if (stack_size > SIZE_MAX / 2)
        return NULL;
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t header = (sizeof(struct lpel_fiber) + 63) / 64 * 64;
    size_t size = GUARD_SIZE + (stack_size + header + page - 1) / page * page;
    char *mapping = mmap(NULL, size, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);
    if (mapping == MAP_FAILED)
        return NULL;
    if (!install_guard(mapping)) {
        munmap(mapping, size);
        return NULL;
    }
    madvise(mapping, size, MADV_NOHUGEPAGE); /* or touching one page could cost 2 MiB */
    lpel_prefer_numa_node(mapping, size, numa_node);

    struct lpel_fiber *fiber = (struct lpel_fiber *)(mapping + size - header);
    fiber->mapping = mapping;
    fiber->mapping_size = size;
    fiber->context.bottom = mapping + GUARD_SIZE;
    fiber->context.size = size - header - GUARD_SIZE;
    fiber->valgrind = VALGRIND_STACK_REGISTER(mapping + GUARD_SIZE, (char *)fiber);
    WITH_TSAN(fiber->context.tsan = __tsan_create_fiber(0));
    prepare(fiber);
    return fiber;
}

void lpel_fiber_free(struct lpel_fiber *fiber)
{
    if (!fiber)
        return;
    VALGRIND_STACK_DEREGISTER(fiber->valgrind);
    WITH_TSAN(__tsan_destroy_fiber(fiber->context.tsan));
    WITH_ASAN(__asan_unpoison_memory_region((char *)fiber - 4096, 4096));
    munmap(fiber->mapping, fiber->mapping_size);
}

bool lpel_fiber_guards(const struct lpel_fiber *fiber, const void *address)
{
    return (uintptr_t)address - (uintptr_t)fiber->mapping < GUARD_SIZE;
}
