/* The task of an initialiser inside a split or star; graph/initialisers.c says where it stands.
 *
 * It passes every record on. Before the first for a copy, it adds an instance of the box and calls
 * that. The instance is the only sign that the copy has been initialised, so whatever carries a
 * box's state carries this too. */
#include "snet/task/call.h"
#include "snet/task/extras.h"

static bool prepare(struct snet_task *task, const struct snet_shape *shape, const uint64_t *frames,
                    const uint64_t *values)
{
    const struct snet_vertex *vertex = task->vertex;
    uint64_t keys[SNET_MAX_KEY_WORDS];
    bool is_first = false;
    if (!frames[vertex->frames - 1]) {
        const struct snet_rule *rule = snet_rule_for(task, vertex->input, shape);
        if (!rule)
            return false;
        snet_keys_from_frames(vertex, frames, keys);
        snet_key_fields_from(vertex, rule, values, keys);
        is_first = !snet_instance_find(&task->instances, keys);
    }
    /* What the box emits belongs to this record's input, unless it will appear in the middle of an
     * ordered combinator, whose entry has not numbered it. */
    if (is_first && vertex->inner_frames && !snet_initialise(task, keys, NULL))
        return false;
    if (vertex->region)
        snet_start_sharing(task, frames);
    return !is_first || vertex->inner_frames || snet_initialise(task, keys, frames);
}

bool snet_initialiser_consume(struct snet_task *task)
{
    bool good = true;
    while (good && snet_may_read(task)) {
        const uint64_t *record = snet_next_record(task);
        const uint64_t *frames = record + 1, *values = frames + task->vertex->frames;
        const struct snet_shape *shape = snet_shape_in(record);
        if ((good = prepare(task, shape, frames, values)))
            good = snet_route(task, shape, frames, values, 0) && snet_settle(task, frames);
        else
            snet_release_values(shape, values);
        lpel_count(&task->lpel);
    }
    return good;
}
