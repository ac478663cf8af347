/* One call of a box's function or hook. It lives on the task's stack. */
#ifndef SNET_TASK_CALL_H
#define SNET_TASK_CALL_H

#include "snet/task/route.h"

struct weir_call {
    struct snet_task *task;
    bool failed; /* the run has been failed already, whatever the box returns */
    bool ended;  /* by weir_end */

    /* The input, if there is one. Taken fields become NULL. */
    const struct snet_shape *shape;
    const struct snet_rule *rule;
    uint64_t *values; /* or without an input, the fields among the instance's keys */
    const uint16_t *positions;
    uint32_t input_count, input_list;

    /* The output lists, if it may emit. */
    const struct snet_rewrite *rewrites;
    uint32_t variant_count;
    const uint64_t *frames;
    struct snet_link *direct; /* the task's, nearer to hand */
    bool is_source;
    bool replaying;                        /* its records are dropped; see replay.h */
    const struct snet_shape *last_emitted; /* by weir_emit_record */

    void *state; /* which is the instance; see instances.h */

    /* For saving.c. */
    struct base_words *saved;      /* in `save` */
    size_t chunk_header;           /* its place in that */
    size_t chunk_size;             /* saved so far */
    struct snet_tape *saving_tape; /* in place of those, for a checkpoint */
    struct snet_tape *loading;     /* in `load` */
    size_t unread;                 /* of the instance's bytes there */
};

static inline const weir_box_spec *snet_spec_of(const struct snet_task *task)
{
    return &task->vertex->term->box;
}

/* Calls a function of the box. Returns false if that failed the run. */
static inline bool snet_invoke(weir_call *call, weir_function *function)
{
    struct lpel_task *task = &call->task->lpel;
    lpel_expose(task);
    int status = function(call);
    lpel_cover(task);
    if (LPEL_UNLIKELY(status != WEIR_OK) && !(status == WEIR_DRAINING && call->is_source))
        return snet_task_fail(call->task, "failed with status %d, and gave no cause", status);
    return !call->failed;
}

/* box.c. These return NULL or false if the run has failed. The first gives the state of a new
 * instance, as zeros. The second calls any `create` for it, once it has its extras. */
void *snet_add_instance(struct snet_task *task, const uint64_t *keys);
bool snet_create_state(struct snet_task *task, void *state);
bool snet_fire_timer(struct snet_task *task, void *state);

/* Adds the instance of an initialiser and calls it. What it emits has the frames `cause`, or
 * belongs to no input if that is NULL. */
bool snet_initialise(struct snet_task *task, const uint64_t *keys, const uint64_t *cause);

/* initialiser.c: reads a batch, in place of calling the box for each record. */
bool snet_initialiser_consume(struct snet_task *task);

/* box.c: one call for a record whose fields stay the caller's, unless the box takes them. */
bool snet_call_box(struct snet_task *task, const struct snet_shape *shape, const uint64_t *frames,
                   uint64_t *values);

/* saving.c: two hooks of a box's behaviour. */
bool snet_box_pack(struct snet_task *task, struct snet_parcel *parcel);
bool snet_box_unpack(struct snet_task *task, struct base_reader *bytes, struct base_words *records);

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
