/* What a box tells placement about itself, beyond what the runtime can measure. */
#include "mapper/model.h"
#include "snet/task/call.h"

#include <math.h>

static const double LONGEST_DEVICE_TIME = 1e6; /* seconds, which keeps sums far from overflow */

static bool is_within(weir_call *call, const char *what, double value, double most)
{
    bool within = value >= 0 && value <= most;
    if (!within)
        weir_fail(call, "it reports a %s of %g, which is not from 0 to %g", what, value, most);
    return within;
}

void weir_device_time(weir_call *call, double seconds)
{
    if (is_within(call, "device time", seconds, LONGEST_DEVICE_TIME))
        atomic_fetch_add(&call->task->device_time, (uint64_t)(seconds * BASE_SECOND));
}

void weir_step(weir_call *call)
{
    atomic_fetch_add(&call->task->steps, 1);
}

void weir_demand(weir_call *call, double amount)
{
    double instances = fmax((double)call->task->instances.count, 1);
    if (is_within(call, "demand", amount, MAPPER_MOST_WEIGHT))
        lpel_poke(&call->task->demand, fmin(amount * instances, MAPPER_MOST_WEIGHT));
}
