#include "snet/task/intake.h"

#include "lpel/io.h"

#include <stdlib.h>

enum { FIRST_CEILING = 1 << 20, PATIENCE = 100 * BASE_MS };

/* The task makes the steps to SET, and the timer the one to RUNG. */
enum alarm { OFF, SET, RUNG };

struct snet_intake {
    struct lpel_task timer; /* first, so that either pointer is the other */
    struct snet_task *task;
    _Atomic enum alarm alarm;
    uint64_t ceiling;
    uint64_t mark; /* the bytes when the alarm was set, or UINT64_MAX if input has flowed since */
};

static void ring(struct lpel_task *self)
{
    struct snet_intake *intake = (struct snet_intake *)self;
    if (atomic_load(&intake->alarm) != SET || lpel_sleep(self, PATIENCE) < 0)
        return;
    atomic_store(&intake->alarm, RUNG);
    lpel_wake(&intake->task->lpel, self);
}

static struct snet_intake *make_intake(struct snet_task *task)
{
    struct snet_intake *intake = task->intake = calloc(1, sizeof *intake);
    if (!intake)
        return NULL;
    intake->timer.run = ring;
    intake->timer.name = task->lpel.name;
    intake->task = task;
    intake->ceiling = FIRST_CEILING;
    lpel_task_add(task->core->pool, &intake->timer);
    return intake;
}

unsigned snet_open_ports(struct snet_task *task, uint64_t bytes)
{
    struct snet_intake *intake = task->intake;
    if (!intake && (bytes <= FIRST_CEILING || !(intake = make_intake(task))))
        return LPEL_ANY_PORT;
    enum alarm alarm = atomic_load(&intake->alarm);
    if (alarm == RUNG && bytes >= intake->mark)
        intake->ceiling = 2 * bytes;
    /* Until something has come round since the last input, there is no reason to expect it. */
    if (bytes <= intake->ceiling || !task->stream.loop_streak) {
        intake->mark = UINT64_MAX;
        return LPEL_ANY_PORT;
    }
    if (alarm != SET) {
        intake->mark = bytes;
        atomic_store(&intake->alarm, SET);
        lpel_wake(&intake->timer, &task->lpel);
    }
    return LPEL_ANY_PORT & ~(1U << LPEL_DATA);
}
