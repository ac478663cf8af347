/* Virtual time, and the events that are due in it. A seed decides the order of those that are due
 * together, and is the source of all other chance in a simulation. */
#ifndef TOOLS_SIMULATION_AGENDA_H
#define TOOLS_SIMULATION_AGENDA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Set `happen`, and zero the rest. */
struct sim_event {
    void (*happen)(struct sim_event *event);
    int64_t time;
    uint64_t tie;
    size_t place; /* in the agenda, from 1; 0 if it is not there */
};

#define SIM_OWNER(type, member, event) ((type *)((char *)(event)-offsetof(type, member)))

/* Starts at time 0 with no events. */
void sim_agenda_reset(uint64_t seed);

int64_t sim_now(void); /* nanoseconds */

/* Puts an event on the agenda, or moves it there. */
void sim_schedule(struct sim_event *event, int64_t time);
void sim_cancel(struct sim_event *event);

/* Lets the next event happen. Returns false if there is none up to `limit`. */
bool sim_step(int64_t limit);

uint32_t sim_random_below(uint32_t limit);
double sim_random_unit(void);

/* A factor near 1, with this standard deviation. It is never less than 0.1. */
double sim_random_factor(double deviation);

/* Zeroed memory. A simulation ends the program if there is none. */
void *sim_allocate(size_t count, size_t size);
_Noreturn void sim_out_of_memory(void);

#endif
