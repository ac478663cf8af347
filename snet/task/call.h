/* One call of a box's function or hook. It lives on the task's stack. */
#ifndef SNET_TASK_CALL_H
#define SNET_TASK_CALL_H

#include "snet/task/route.h"

struct weir_call {
    struct snet_task *task;
    bool failed; /* the run has been failed already, whatever the box returns */

    /* The input, if there is one. Taken fields become NULL. */
    const struct snet_shape *shape;
    uint64_t *values;
    const uint16_t *positions;
    uint32_t input_count;

    /* The output lists, if it may emit. */
    const struct snet_rewrite *rewrites;
    uint32_t variant_count;
    const uint64_t *frames;
    struct snet_link *direct; /* the task's, nearer to hand */
    bool is_source;
    const struct snet_shape *last_emitted; /* by weir_emit_record */

    void *state;              /* which is the instance; see instances.h */
    struct base_words *saved; /* in `save` */
    const char *loading;      /* in `load` */
    size_t saved_size;        /* so far, or left */
};

/* For functions of the API, which a box calls while its task is exposed. */
static inline struct snet_task *snet_call_enter(weir_call *call)
{
    lpel_cover(&call->task->lpel);
    return call->task;
}

static inline int snet_call_leave(weir_call *call, bool good)
{
    lpel_expose(&call->task->lpel);
    if (good)
        return WEIR_OK;
    call->failed = true;
    return WEIR_CANCELLED;
}

#endif
