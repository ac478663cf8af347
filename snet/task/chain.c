/* A star whose body starts with a cell, and has a way round the rest: `([| {s}, {x} |] .. (step |
 * [])) * {out}`. This is how S-Net programs keep state. Written out, the nth record passes n spent
 * cells, which all stay in memory.
 *
 * So one task has the cells of all the depths. A record that the rest of the body would pass on as
 * it is goes straight to the first cell that has a slot for it, and the spent cells at the front
 * are forgotten. A summary of the chain, kept as the cell at a depth that no record reaches, has
 * their number, and for each slot a depth before which no cell has it empty.
 *
 * A record that comes back to the task through filters alone does not go through its stream. Each
 * is followed to its end before the next, so that every depth sees its records in the order that it
 * would with a task of its own. */
#include "snet/task/cell.h"

#define SUMMARY_DEPTH UINT64_MAX

static bool keeps_record(const struct snet_rule *filter, const struct snet_shape *shape)
{
    const struct snet_rule_arm *arm = filter->arms;
    if (!arm || arm->condition || arm->count != 1 || arm->rewrites->shape != shape ||
        arm->rewrites->computed)
        return false;
    for (uint32_t i = 0; i < arm->rewrites->inherited; i++)
        if (arm->rewrites->inherits[i].from != arm->rewrites->inherits[i].to)
            return false;
    return true;
}

/* Whether records of this shape go from the cell to the next depth unchanged. */
static bool passes_body(struct snet_task *task, const struct snet_shape *shape)
{
    struct snet_step *step = task->vertex->output;
    while (step && (step->kind == SNET_STEP_CHOICE || step->kind == SNET_STEP_FILTER)) {
        const struct snet_rule *rule = snet_rule_for(task, step, shape);
        step = !rule                            ? NULL
               : step->kind == SNET_STEP_CHOICE ? rule->branch
               : keeps_record(rule, shape)      ? step->next
                                                : NULL;
    }
    return step == task->vertex->chain;
}

/* Leaves that depth in `keys`. */
static struct snet_cell *cell_at(const struct snet_task *task, uint64_t *keys, uint64_t depth)
{
    keys[task->vertex->key_count - 1] = depth;
    return snet_instance_find(&task->instances, keys);
}

static uint64_t first_open(const struct snet_task *task, uint64_t *keys, struct snet_cell *summary,
                           size_t slot)
{
    uint64_t *depth = &summary->first_open[slot];
    *depth = *depth > summary->spent ? *depth : summary->spent;
    for (const struct snet_cell *cell;
         (cell = cell_at(task, keys, *depth)) && (cell->spent || snet_slot_length(cell, slot));)
        ++*depth;
    return *depth;
}

bool snet_chain_seek(struct snet_task *task, const struct snet_shape *shape, const uint64_t *values,
                     uint64_t *keys, bool *spent)
{
    uint64_t *key = &keys[task->vertex->key_count - 1], depth = *key, open = SUMMARY_DEPTH;
    struct snet_cell *summary = cell_at(task, keys, SUMMARY_DEPTH);
    if (!summary && !(summary = snet_add_cell(task, keys)))
        return false;
    for (size_t slot = passes_body(task, shape) ? snet_slot_count(task) : 0; slot-- > 0;) {
        uint64_t first = first_open(task, keys, summary, slot);
        int matched = snet_test_pattern(task, task->vertex->input, slot, shape, values);
        if (matched < 0)
            return false;
        open = matched && first < open ? first : open;
    }
    *key = open != SUMMARY_DEPTH && open > depth ? open : depth;
    *spent = *key < summary->spent;
    return true;
}

void snet_chain_forget_spent(struct snet_task *task, const uint64_t *given)
{
    uint64_t keys[SNET_MAX_KEY_WORDS];
    base_copy_words(keys, given, task->vertex->key_count + task->vertex->field_keys);
    struct snet_cell *summary = cell_at(task, keys, SUMMARY_DEPTH), *cell;
    for (; (cell = cell_at(task, keys, summary->spent)) && cell->spent; summary->spent++)
        snet_instance_remove(&task->instances, cell);
}

/* Those that the last record caused go on the agenda back to front, so that it is a stack with the
 * first of them on top. */
bool snet_chain_take_returned(struct snet_task *task, const struct snet_shape **shape,
                              uint64_t *frames, uint64_t *values)
{
    struct base_words *returned = &task->returned, *agenda = &task->agenda;
    if (returned->end > agenda->capacity - agenda->end &&
        !base_words_make_room(agenda, returned->end)) {
        snet_release_records(returned->data, returned->end, task->vertex->frames);
        returned->end = 0;
        snet_task_no_memory(task);
    }
    while (returned->end)
        agenda->data[agenda->end++] = returned->data[--returned->end];
    if (!agenda->end)
        return false;
    *shape = snet_shape_in(&agenda->data[--agenda->end]);
    for (uint32_t i = 0; i < task->vertex->frames; i++)
        frames[i] = agenda->data[--agenda->end];
    for (uint32_t i = 0; i < (*shape)->count; i++)
        values[i] = agenda->data[--agenda->end];
    return true;
}
