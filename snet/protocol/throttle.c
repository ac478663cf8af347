#include "snet/protocol/throttle.h"

#include "base/number.h"

enum { FIRST_CEILING = 16 << 20 };

static void on_throttle(void *module, struct snet_incoming *message)
{
    struct snet_throttle *throttle = module;
    throttle->closed_ranks += base_get(&message->words) ? 1 : -1;
    snet_sources_throttle(throttle->sources, throttle->closed_ranks > 0);
}

void snet_throttle_open(struct snet_throttle *throttle, struct snet_core *core,
                        struct snet_sources *sources)
{
    size_t quarter = core->options.backlog_limit / 4;
    int64_t ceiling = quarter < FIRST_CEILING ? (int64_t)quarter + 1 : FIRST_CEILING;
    *throttle = (struct snet_throttle){core, sources,
                                       .admission = {.ceiling = ceiling, .step = ceiling / 16 + 1}};
    snet_handle(core, SNET_THROTTLE, on_throttle, throttle);
}

void snet_throttle_poll(struct snet_throttle *throttle)
{
    struct snet_core *core = throttle->core;
    struct lpel_loop_load load = lpel_pool_loop_load(core->pool);
    if ((uint64_t)load.bytes > core->options.backlog_limit)
        snet_fail(core, "more than %s of records wait in a loop; --backlog-limit raises that",
                  base_format_size((double)core->options.backlog_limit).text);
    bool was_closed = throttle->admission.closed, closed = !lpel_admit(&throttle->admission, load);
    if (closed != was_closed) {
        base_put(snet_begin(core, SNET_THROTTLE), closed);
        snet_send_to_all(core);
    }
}
