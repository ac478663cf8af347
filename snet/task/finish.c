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
        snet_position_compare(&position, &task->tasks->finishing) == 0)
        return task->behaviour->finish(task);
    atomic_store(&task->finishing, false);
    return true;
}

void snet_keep_earlier(struct snet_position *earliest, const struct snet_position *other)
{
    if (other->length && (!earliest->length || snet_position_compare(other, earliest) < 0)) {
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

void snet_start_finishing(struct snet_tasks *tasks, const struct snet_position *position)
{
    tasks->finishing = *position;
    for (struct snet_task *task = tasks->first_finisher; task; task = task->next_finisher)
        atomic_store(&task->finishing, task->finishes_next);
    /* Only now, so that none of them reads what another's hook sends round a loop. */
    for (struct snet_task *task = tasks->first_finisher; task; task = task->next_finisher)
        if (task->finishes_next)
            lpel_wake(&task->lpel, NULL);
}
