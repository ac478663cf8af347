#include "tools/simulation/agenda.h"

#include "base/random.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
    int64_t now;
    uint64_t random;
    struct sim_event **heap; /* from 1 */
    size_t count, room;
} agenda;

void sim_agenda_reset(uint64_t seed)
{
    agenda.now = 0;
    agenda.count = 0;
    agenda.random = base_mix(seed);
}

int64_t sim_now(void)
{
    return agenda.now;
}

static bool is_before(const struct sim_event *a, const struct sim_event *b)
{
    return a->time != b->time ? a->time < b->time : a->tie < b->tie;
}

static void put(struct sim_event *event, size_t place)
{
    agenda.heap[event->place = place] = event;
}

/* Fills the gap at `place`, moving it up or down to where the event belongs. */
static void settle(struct sim_event *event, size_t place)
{
    struct sim_event **heap = agenda.heap;
    for (; place > 1 && is_before(event, heap[place / 2]); place /= 2)
        put(heap[place / 2], place);
    for (size_t child; (child = 2 * place) <= agenda.count; place = child) {
        child += child < agenda.count && is_before(heap[child + 1], heap[child]);
        if (!is_before(heap[child], event))
            break;
        put(heap[child], place);
    }
    put(event, place);
}

static void make_room(void)
{
    struct sim_event **heap = sim_allocate(2 * agenda.room + 64, sizeof *heap);
    if (agenda.room)
        memcpy((void *)heap, (void *)agenda.heap, agenda.room * sizeof *heap);
    free((void *)agenda.heap);
    agenda.heap = heap;
    agenda.room = 2 * agenda.room + 64;
}

void sim_schedule(struct sim_event *event, int64_t time)
{
    if (agenda.count + 1 >= agenda.room)
        make_room();
    event->time = time > agenda.now ? time : agenda.now;
    event->tie = base_random(&agenda.random);
    settle(event, event->place ? event->place : ++agenda.count);
}

void sim_cancel(struct sim_event *event)
{
    if (!event->place)
        return;
    struct sim_event *last = agenda.heap[agenda.count--];
    if (last != event)
        settle(last, event->place);
    event->place = 0;
}

bool sim_step(int64_t limit)
{
    if (!agenda.count || agenda.heap[1]->time > limit)
        return false;
    struct sim_event *event = agenda.heap[1];
    sim_cancel(event);
    agenda.now = event->time;
    event->happen(event);
    return true;
}

uint32_t sim_random_below(uint32_t limit)
{
    return base_random_below(&agenda.random, limit);
}

double sim_random_unit(void)
{
    return base_random_unit(&agenda.random);
}

/* The sum of three uniform numbers is nearly normal, and has a variance of a quarter. */
double sim_random_factor(double deviation)
{
    if (deviation == 0)
        return 1;
    double sum = 0;
    for (int i = 0; i < 3; i++)
        sum += sim_random_unit() - 0.5;
    return fmax(1 + 2 * deviation * sum, 0.1);
}

void sim_out_of_memory(void)
{
    fputs("the simulation is out of memory\n", stderr);
    exit(EXIT_FAILURE);
}

void *sim_allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        sim_out_of_memory();
    return memory;
}
