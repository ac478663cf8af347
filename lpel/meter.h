/* How much has passed in about the last span of time, such as a round trip. */
#ifndef LPEL_METER_H
#define LPEL_METER_H

#include "base/clamp.h"

#include <math.h>

/* Starts as zeros. */
struct lpel_meter {
    int64_t since, amount; /* of the present span */
    int64_t last;          /* from those before */
};

/* The result follows a rise at once, but falls by at most a fifth in each span: a window
 * that is sized by it would otherwise turn one late delivery into a lasting gap. */
static inline int64_t lpel_meter_add(struct lpel_meter *meter, int64_t amount, int64_t span,
                                     int64_t now)
{
    if (now - meter->since > span) {
        double spans = (double)(now - meter->since) / (double)span;
        double last = fmax((double)meter->amount / spans, (double)meter->last / (1 + spans / 4));
        *meter = (struct lpel_meter){.since = now, .last = (int64_t)last};
    }
    meter->amount += amount;
    return base_max(meter->amount, meter->last);
}

#endif
