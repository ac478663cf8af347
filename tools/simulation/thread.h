/* Simulated threads. Each is a fiber on the program's one real thread, and runs its code in no
 * virtual time. What it is charged becomes a debt. It pays by waiting for its node to give it that
 * much of a core, and only then, or when it sleeps, can another thread run. */
#ifndef TOOLS_SIMULATION_THREAD_H
#define TOOLS_SIMULATION_THREAD_H

#include "tools/simulation/node.h"

#define SIM_NEVER INT64_MAX

struct sim_thread;

/* Before the first thread of a simulation. `noise` is the standard deviation of sim_work, as a
 * share. With a `jitter`, threads are interrupted at random, for up to that many nanoseconds. */
void sim_threads_reset(double noise, int64_t jitter);

struct sim_thread *sim_thread_start(struct sim_node *node, void *(*function)(void *),
                                    void *argument);

/* Waits for it to return, and frees it. From outside a thread, it is freed in whatever state. */
void *sim_thread_join(struct sim_thread *thread);

/* The calling thread and its node. Outside any thread they are NULL, and nothing costs time. */
struct sim_thread *sim_self(void);
struct sim_node *sim_here(void);

/* ---- Spending time. The first three take nanoseconds on a node of speed 1. */

void sim_work(double nanoseconds);   /* of a box, and so subject to noise */
void sim_charge(double nanoseconds); /* of the runtime or the kernel */

/* For a look at something that a thread might be spinning on. The longer it has done nothing else,
 * the more a look costs, so that waiting takes few steps to simulate. */
void sim_look(double nanoseconds);

void sim_charge_exactly(double nanoseconds);
void sim_pay(void);

/* ---- Clocks */

int64_t sim_clock(void); /* the monotonic clock of the thread's node */
int64_t sim_cpu_time(void);
long sim_sleep_count(void);

/* ---- Waiting. No other thread runs between the last payment and the start of a wait, so a caller
 * pays, checks its condition and waits. */

/* Until sim_wake names the address, or sim_clock reaches `deadline`. Returns whether it was woken.
 */
bool sim_wait(const void *address, int64_t deadline);

/* Wakes up to so many of the threads that wait there, the earliest first. Never switches. */
void sim_wake(const void *address, int most);

#endif
