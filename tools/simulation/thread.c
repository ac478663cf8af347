#include "tools/simulation/thread.h"

#include "base/random.h"
#include "lpel/fiber.h"
#include "snet/record/recycler.h"
#include "tools/simulation/costs.h"

#include <assert.h>
#include <errno.h>
#include <math.h>

enum {
    MOST_DEBT = 2000, /* nanoseconds: how far one thread may run ahead of the others */
    BUCKETS = 4096
};

/* A look costs at least this share of the time that the thread has been spinning, up to a limit. */
static const double SPIN_SHARE = 0.25, LONGEST_LOOK = 20000;
enum { LOOKS_BEFORE_SPIN = 16 };

struct sim_thread {
    struct sim_node *node;
    struct lpel_fiber *fiber;
    void *(*function)(void *), *argument, *result;
    bool ended;

    double debt, cpu_time, spun;
    int looks;
    long sleeps;
    struct sim_job job;

    const void *waits_on;
    bool woken;
    struct sim_thread *next_waiter;
    struct sim_event alarm;

    /* Its thread-local variables, while it is not running. */
    int error_number;
    struct snet_recycler *recycler;
};

static struct {
    struct sim_thread *current;
    double noise;
    int64_t jitter;
    int64_t latest; /* reading of any clock, so that none runs backwards between threads */
    struct sim_thread *waiters[BUCKETS];
} threads;

void sim_threads_reset(double noise, int64_t jitter)
{
    threads = (__typeof__(threads)){.noise = noise, .jitter = jitter};
}

struct sim_thread *sim_self(void)
{
    return threads.current;
}

struct sim_node *sim_here(void)
{
    return threads.current ? threads.current->node : NULL;
}

static void run(struct sim_job *job)
{
    struct sim_thread *thread = threads.current = SIM_OWNER(struct sim_thread, job, job);
    errno = thread->error_number;
    snet_recycler = thread->recycler;
    lpel_fiber_resume(thread->fiber);
    thread->error_number = errno;
    thread->recycler = snet_recycler;
    snet_recycler = NULL;
    threads.current = NULL;
}

static void queue_for_core(struct sim_thread *thread)
{
    thread->job = (struct sim_job){run, thread->debt, NULL};
    thread->debt = 0;
    sim_node_add_job(thread->node, &thread->job);
}

static void owe(struct sim_thread *thread, double nanoseconds)
{
    thread->debt += nanoseconds;
    thread->cpu_time += nanoseconds;
}

static struct sim_thread **bucket_of(const void *address)
{
    return &threads.waiters[base_mix((uintptr_t)address) % BUCKETS];
}

static void ring(struct sim_event *alarm)
{
    struct sim_thread *thread = SIM_OWNER(struct sim_thread, alarm, alarm);
    if (thread->waits_on) {
        struct sim_thread **link = bucket_of(thread->waits_on);
        while (*link != thread)
            link = &(*link)->next_waiter;
        *link = thread->next_waiter;
        thread->waits_on = NULL;
    }
    queue_for_core(thread);
}

static void live(void *argument)
{
    struct sim_thread *thread = argument;
    thread->result = thread->function(thread->argument);
    thread->ended = true;
    sim_wake(thread, 1);
}

struct sim_thread *sim_thread_start(struct sim_node *node, void *(*function)(void *),
                                    void *argument)
{
    struct sim_thread *thread = sim_allocate(1, sizeof *thread);
    *thread = (struct sim_thread){
        .node = node, .function = function, .argument = argument, .alarm.happen = ring};
    if (!(thread->fiber = lpel_fiber_new(LPEL_STACK_SIZE, -1)))
        sim_out_of_memory();
    thread->fiber->function = live;
    thread->fiber->argument = thread;
    sim_schedule(&thread->alarm, sim_now() + SIM_WAKE_DELAY);
    return thread;
}

void *sim_thread_join(struct sim_thread *thread)
{
    while (threads.current && !thread->ended)
        sim_wait(thread, SIM_NEVER);
    void *result = thread->result;
    lpel_fiber_free(thread->fiber);
    free(thread);
    return result;
}

void sim_pay(void)
{
    struct sim_thread *thread = threads.current;
    if (!thread)
        return;
    if (threads.jitter && sim_random_below(64) == 0)
        sim_schedule(&thread->alarm, sim_now() + sim_random_below(threads.jitter));
    else
        queue_for_core(thread);
    lpel_fiber_suspend(thread->fiber);
}

static void spend(struct sim_thread *thread, double nanoseconds)
{
    owe(thread, nanoseconds);
    if (thread->debt > MOST_DEBT || (threads.jitter && sim_random_below(4) == 0))
        sim_pay();
}

void sim_charge_exactly(double nanoseconds)
{
    struct sim_thread *thread = threads.current;
    if (!thread)
        return;
    thread->looks = 0;
    thread->spun = 0;
    spend(thread, nanoseconds);
}

static double scaled(double nanoseconds)
{
    const struct sim_node *node = sim_here();
    return node ? nanoseconds / (node->speed * node->drift) : 0;
}

void sim_charge(double nanoseconds)
{
    sim_charge_exactly(scaled(nanoseconds));
}

void sim_work(double nanoseconds)
{
    sim_charge(nanoseconds * sim_random_factor(threads.noise));
}

void sim_look(double nanoseconds)
{
    struct sim_thread *thread = threads.current;
    if (!thread)
        return;
    double cost = scaled(nanoseconds);
    if (++thread->looks > LOOKS_BEFORE_SPIN)
        cost = fmax(cost, fmin(thread->spun * SPIN_SHARE, LONGEST_LOOK));
    thread->spun += cost;
    spend(thread, cost);
}

int64_t sim_clock(void)
{
    const struct sim_thread *thread = threads.current;
    int64_t now = sim_now() + (thread ? (int64_t)thread->debt : 0);
    threads.latest = now > threads.latest ? now : threads.latest;
    return threads.latest + (thread ? thread->node->clock_offset : 0);
}

int64_t sim_cpu_time(void)
{
    return threads.current ? (int64_t)threads.current->cpu_time : 0;
}

long sim_sleep_count(void)
{
    return threads.current ? threads.current->sleeps : 0;
}

bool sim_wait(const void *address, int64_t deadline)
{
    struct sim_thread *thread = threads.current;
    assert(thread); /* nothing else could wake it */
    struct sim_thread **link = bucket_of(address);
    while (address && *link)
        link = &(*link)->next_waiter;
    if (address)
        *link = thread;
    thread->next_waiter = NULL;
    thread->waits_on = address;
    thread->woken = false;
    thread->sleeps++;
    thread->looks = 0;
    thread->spun = 0;
    owe(thread, scaled(SIM_SLEEP_COST));
    if (deadline != SIM_NEVER)
        sim_schedule(&thread->alarm, deadline - thread->node->clock_offset + SIM_WAKE_DELAY);
    lpel_fiber_suspend(thread->fiber);
    return thread->woken;
}

void sim_wake(const void *address, int most)
{
    for (struct sim_thread **link = bucket_of(address), *thread; most > 0 && (thread = *link);) {
        if (thread->waits_on != address) {
            link = &thread->next_waiter;
            continue;
        }
        *link = thread->next_waiter;
        thread->waits_on = NULL;
        thread->woken = true;
        sim_schedule(&thread->alarm, sim_now() + SIM_WAKE_DELAY);
        if (threads.current)
            owe(threads.current, scaled(SIM_WAKE_COST));
        most--;
    }
}
