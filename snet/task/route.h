/* Routing, which runs inside the producer. Those that return a bool return false when the run has
 * failed or been cancelled. */
#ifndef SNET_TASK_ROUTE_H
#define SNET_TASK_ROUTE_H

#include "snet/graph/rule.h"
#include "snet/task/order.h"

/* Sends a record from the task's output to wherever it belongs, and takes its fields. `lane` is
 * 0 but for a task that serves several lanes: a farm's entry, or a chain of cells. */
bool snet_route(struct snet_task *task, const struct snet_shape *shape, const uint64_t *frames,
                const uint64_t *values, uint32_t lane);

/* Works out where the task's outputs start. */
bool snet_prepare_route(struct snet_task *task);

/* The task's link to a port of another, made if need be, or NULL. */
struct snet_link *snet_link_to(struct snet_task *task, uint32_t to, enum lpel_port_kind port);
void snet_free_links(struct snet_task *task);

/* Writes what comes before a record's values, and returns where those go. */
static inline uint64_t *snet_put_head(struct snet_task *task, uint64_t *record,
                                      const struct snet_shape *shape, const uint64_t *frames,
                                      uint32_t frame_count)
{
    *record++ = (uintptr_t)shape;
    if (frame_count) {
        base_copy_words(record, frames, frame_count);
        if (task->sharing)
            snet_share(task, record);
    }
    return record + frame_count;
}

/* Starts a record in a link's batch, and returns where its values go, or NULL. */
static inline uint64_t *snet_start_record(struct snet_task *task, struct snet_link *link,
                                          const struct snet_shape *shape, const uint64_t *frames)
{
    uint64_t *record = lpel_reserve(&link->writer, 1 + link->frames + shape->count);
    if (LPEL_UNLIKELY(!record)) {
        snet_task_no_memory(task); /* which is ignored if the cause was a cancel */
        return NULL;
    }
    return snet_put_head(task, record, shape, frames, link->frames);
}

static inline void snet_end_record(struct snet_task *task, struct snet_link *link,
                                   const struct snet_shape *shape, size_t payload)
{
    lpel_commit(&link->writer, 1 + link->frames + shape->count, payload);
    lpel_count(&task->lpel);
}

/* For work that may go on without writing anything, and still must give way and be cancellable. */
static inline bool snet_keep_pace(struct snet_task *task)
{
    if (task->lpel.due && !lpel_await_turn(&task->lpel))
        return false;
    lpel_count(&task->lpel);
    return true;
}

const struct snet_rule *snet_rule_first(struct snet_task *task, struct snet_step *step,
                                        const struct snet_shape *shape);

/* NULL if the run has failed. */
static inline const struct snet_rule *snet_rule_for(struct snet_task *task, struct snet_step *step,
                                                    const struct snet_shape *shape)
{
    const struct snet_rule *rule = snet_known_rule(step, shape);
    return rule ? rule : snet_rule_first(task, step, shape);
}

/* Whether a record matches pattern `index` of a step, guard included: 1, 0, or -1 on failure. */
int snet_test_pattern(struct snet_task *task, struct snet_step *step, size_t index,
                      const struct snet_shape *shape, const uint64_t *values);

/* The same for any of its patterns. */
int snet_test(struct snet_task *task, struct snet_step *step, const struct snet_shape *shape,
              const uint64_t *values);

/* Fails the run, showing the record and the place. `problem` goes between the two. */
bool snet_reject(struct snet_task *task, const weir_net *term, const struct snet_shape *shape,
                 const uint64_t *values, const char *problem);
bool snet_mismatch(struct snet_task *task, const weir_net *term, const struct snet_shape *shape,
                   const uint64_t *values);

#endif
