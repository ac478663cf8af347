/* The tasks beside the shards: a scheduler on each rank, and one coordinator. */
#include "boxes.h"

#include "../control/coordinator.h"
#include "../control/scheduler.h"

static int schedule(weir_call *call)
{
    const message *received = weir_data(weir_get(call, 0));
    outbox out = outbox_open(call, received->shards);
    out.post.rank = (int)weir_key(call); /* which need not exist any more; see scheduler.h */
    if (!scheduler_receive(weir_state(call), received, (uint32_t)weir_workers(call), &out.post))
        return outbox_failure(&out, "");
    return WEIR_OK;
}

static void scheduler_state(weir_call *call, archive *file)
{
    scheduler_archive(weir_state(call), file);
}
DEFINE_SAVE_AND_LOAD(scheduler_state)

weir_net *scheduler_box(void)
{
    return weir_box_with(.name = "scheduler", .signature = "(request, <rank>) -> (message, <to>)",
                         .call = schedule, .state_size = sizeof(scheduler),
                         .save = scheduler_state_save, .load = scheduler_state_load);
}

static int coordinate(weir_call *call)
{
    const job *work = weir_context(call);
    const message *received = weir_data(weir_get(call, 0));
    coordinator *self = weir_state(call);
    outbox out = outbox_open(call, received->shards);
    if (coordinator_receive(self, work->kernel, &work->given, received, &out.post))
        return self->pause > 0 ? weir_sleep(call, self->pause) : WEIR_OK;
    if (work->has_checkpoints && self->verdict.failure[0])
        return weir_fail(call, "%s; remove any checkpoint before trying that",
                         self->verdict.failure);
    return outbox_failure(&out, self->verdict.failure);
}

static void coordinator_state(weir_call *call, archive *file)
{
    coordinator_archive(weir_state(call), file);
}
DEFINE_SAVE_AND_LOAD(coordinator_state)

weir_net *coordinator_box(job *work)
{
    return weir_box_with(.name = "coordinator", .signature = "(report) -> (message, <to>)",
                         .call = coordinate, .context = work, .state_size = sizeof(coordinator),
                         .save = coordinator_state_save, .load = coordinator_state_load,
                         .flags = WEIR_ON_FIRST_RANK);
}
