/* The tasks beside the shards: a scheduler on each rank, and one coordinator. */
#include "boxes.h"

#include "../control/coordinator.h"
#include "../control/scheduler.h"

static int schedule(weir_call *call)
{
    const message *received = weir_data(weir_get(call, 0));
    outbox out = outbox_open(call, received->shards);
    if (!scheduler_receive(weir_state(call), received, (uint32_t)weir_workers(call), &out.post))
        return outbox_failure(&out, "");
    return WEIR_OK;
}

weir_net *scheduler_box(void)
{
    return weir_box_with(.name = "scheduler", .signature = "(request, <rank>) -> (message, <to>)",
                         .call = schedule, .state_size = sizeof(scheduler));
}

static int coordinate(weir_call *call)
{
    const job *work = weir_context(call);
    const message *received = weir_data(weir_get(call, 0));
    coordinator *self = weir_state(call);
    outbox out = outbox_open(call, received->shards);
    if (!coordinator_receive(self, work->kernel, &work->given, received, &out.post))
        return outbox_failure(&out, self->verdict.failure);
    return self->pause > 0 ? weir_sleep(call, self->pause) : WEIR_OK;
}

weir_net *coordinator_box(job *work)
{
    return weir_box_with(.name = "coordinator", .signature = "(report) -> (message, <to>)",
                         .call = coordinate, .context = work, .state_size = sizeof(coordinator),
                         .flags = WEIR_ON_FIRST_RANK);
}
