#include "snet/task/finish.h"

#include "snet/task/tasks.h"

/* For the task itself, or while the pool is passive. Returns false if nothing is unfinished. */
static bool position_of(const struct snet_task *task, struct snet_position *position)
{
    const struct snet_vertex *vertex = task->vertex;
    uint64_t keys[SNET_MAX_NESTING];
    if (!task->behaviour->unfinished(task, keys))
        return false;
    position->length = 0;
    for (uint32_t i = 0; i < vertex->key_count; i++)
        if (vertex->keys[i]->term->kind == SNET_STAR) {
            position->words[position->length++] = vertex->keys[i]->first_vertex;
            position->words[position->length++] = keys[i];
        }
    position->words[position->length++] = vertex->id;
    return true;
}

int snet_position_compare(const struct snet_position *a, const struct snet_position *b)
{
    if (!a->length || !b->length)
        return !a->length - !b->length;
    for (uint64_t i = 0; i < a->length && i < b->length; i++)
        if (a->words[i] != b->words[i])
            return a->words[i] < b->words[i] ? -1 : 1;
    return (a->length > b->length) - (a->length < b->length);
}

bool snet_finish_some(struct snet_task *task)
{
    struct snet_position position;
    lpel_set_birth(&task->lpel, 0); /* no input causes what comes now */
    if (position_of(task, &position) &&
        snet_position_compare(&position, &task->tasks->finisher.position) == 0)
        return task->behaviour->finish(task);
    atomic_store(&task->finishing, false);
    return true;
}

void snet_keep_earlier(struct snet_position *earliest, const struct snet_position *other)
{
    if (snet_position_compare(other, earliest) < 0) {
        earliest->length = other->length;
        base_copy_words(earliest->words, other->words, other->length);
    }
}

void snet_find_first_to_finish(struct snet_tasks *tasks, struct snet_position *earliest)
{
    struct snet_position position;
    earliest->length = 0;
    for (struct snet_task *task = tasks->first_finisher; task; task = task->next_finisher)
        if (position_of(task, &position))
            snet_keep_earlier(earliest, &position);
    for (struct snet_task *task = tasks->first_finisher; task; task = task->next_finisher)
        task->finishes_next =
            position_of(task, &position) && !snet_position_compare(&position, earliest);
}

/* `from` is the calling task, or NULL. */
static void finish_at(struct snet_finisher *finisher, const struct snet_position *position,
                      struct lpel_task *from)
{
    struct snet_task *first = finisher->tasks->first_finisher;
    finisher->position.length = 0;
    snet_keep_earlier(&finisher->position, position);
    for (struct snet_task *task = first; task; task = task->next_finisher)
        if (lpel_peek(&task->finishing) != task->finishes_next)
            atomic_store(&task->finishing, task->finishes_next);
    /* Only now, so that none of them reads what another's hook sends round a loop. */
    for (struct snet_task *task = first; task; task = task->next_finisher)
        if (task->finishes_next)
            lpel_wake(&task->lpel, from);
    /* Otherwise another rank is finishing too, and may send records here at any time. */
    if (snet_position_compare(position, &finisher->limit) < 0)
        lpel_wake_when_passive(&finisher->task);
}

static void go_on(struct lpel_task *self)
{
    struct snet_finisher *finisher = (struct snet_finisher *)self;
    pthread_mutex_lock(&finisher->mutex);
    if (!finisher->halted && !lpel_cancelled(self) && snet_finished_quietly(finisher)) {
        struct snet_position next;
        snet_find_first_to_finish(finisher->tasks, &next);
        if (snet_position_compare(&next, &finisher->limit) < 0)
            finish_at(finisher, &next, self);
    }
    pthread_mutex_unlock(&finisher->mutex);
}

void snet_start_finishing(struct snet_finisher *finisher, const struct snet_position *position,
                          const struct snet_position *limit)
{
    pthread_mutex_lock(&finisher->mutex);
    finisher->halted = false;
    finisher->limit = *limit;
    finisher->handed = snet_handed_over(&finisher->tasks->remote);
    finish_at(finisher, position, NULL);
    pthread_mutex_unlock(&finisher->mutex);
}

void snet_halt_finishing(struct snet_finisher *finisher)
{
    pthread_mutex_lock(&finisher->mutex);
    finisher->halted = true;
    pthread_mutex_unlock(&finisher->mutex);
}

bool snet_finished_quietly(struct snet_finisher *finisher)
{
    return snet_handed_over(&finisher->tasks->remote) == finisher->handed;
}

void snet_finisher_open(struct snet_finisher *finisher, struct snet_tasks *tasks)
{
    finisher->tasks = tasks;
    pthread_mutex_init(&finisher->mutex, NULL);
    finisher->task.run = go_on;
    finisher->task.name = "finisher";
    lpel_task_add(tasks->core->pool, &finisher->task);
}

void snet_finisher_free(struct snet_finisher *finisher)
{
    pthread_mutex_destroy(&finisher->mutex);
}
