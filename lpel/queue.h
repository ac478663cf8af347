/* A run queue with demand priorities. The caller holds the lock.
 *
 * A task of lower priority counts as having arrived a little later, and the earliest goes first.
 * So demand decides among tasks of about the same age, and none can starve. Only an urgent task
 * goes before all others, whatever their age.
 *
 * Tasks with long records have one in each turn. If they only took turns, a join would fall behind
 * the branches on its worker, and a net whose records visit a rank more than once would swing
 * between full and empty streams, with its cores idle for a third of the time. So both the time
 * slice and a step of priority grow with the usual record of the queue's tasks. */
#ifndef LPEL_QUEUE_H
#define LPEL_QUEUE_H

#include "base/clamp.h"
#include "base/clock.h"
#include "lpel/task.h"

enum {
    LPEL_PRIORITIES = 4,
    LPEL_URGENT = LPEL_PRIORITIES,
    LPEL_SLICE = 250 * BASE_US,         /* the longest turn while others wait, a record apart */
    LPEL_LONGEST_RECORD = 25 * BASE_MS, /* that counts, so that no task can starve for long */
    /* With 4 such a net can still lose a tenth. With 16 others do, as priorities go stale. */
    LPEL_RECORDS_IN_STEP = 8,
    LPEL_LEAST_STEP = 2 * LPEL_SLICE,
    LPEL_QUEUE_MEMORY = 16 /* turns */
};

struct lpel_queue {
    atomic_int count, urgent; /* may be read without the lock, as hints */
    int64_t record_time;      /* the average of the tasks that were lately pushed */
    struct lpel_task *head[LPEL_URGENT + 1], *tail[LPEL_URGENT + 1];
};

/* Priority 0 is the highest, apart from LPEL_URGENT. */
static inline void lpel_queue_push(struct lpel_queue *queue, struct lpel_task *task, int priority,
                                   int64_t now)
{
    /* A pace is that of a read or a write, and a record usually has both. */
    int64_t record_time = base_min(2 * lpel_peek(&task->pace), LPEL_LONGEST_RECORD);
    queue->record_time += (record_time - queue->record_time) / LPEL_QUEUE_MEMORY;
    int64_t step = base_max(LPEL_RECORDS_IN_STEP * queue->record_time, LPEL_LEAST_STEP);
    task->deadline = priority == LPEL_URGENT ? INT64_MIN : now + priority * step;
    task->next_ready = NULL;
    if (queue->head[priority])
        queue->tail[priority]->next_ready = task;
    else
        queue->head[priority] = task;
    queue->tail[priority] = task;
    lpel_bump(&queue->count, 1);
    if (priority == LPEL_URGENT)
        lpel_bump(&queue->urgent, 1);
}

static inline struct lpel_task *lpel_queue_pop(struct lpel_queue *queue)
{
    struct lpel_task **first = NULL;
    for (struct lpel_task **head = queue->head; head <= queue->head + LPEL_URGENT; head++)
        if (*head && (!first || (*head)->deadline < (*first)->deadline))
            first = head;
    if (!first)
        return NULL;
    struct lpel_task *task = *first;
    *first = task->next_ready;
    lpel_bump(&queue->count, -1);
    if (first == &queue->head[LPEL_URGENT])
        lpel_bump(&queue->urgent, -1);
    return task;
}

#endif
