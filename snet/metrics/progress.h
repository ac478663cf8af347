/* How far the sources have come. Each conductor looks at those on its rank a few times a second
 * and tells rank 0 of any change, so this costs nothing per record and needs no monitor. */
#ifndef SNET_METRICS_PROGRESS_H
#define SNET_METRICS_PROGRESS_H

#include "snet/core/wire.h"

struct snet_figures {
    double seconds, inputs;
    double rate;         /* inputs a second, of late */
    double fraction;     /* of the input, by the source that is furthest behind; or negative */
    double seconds_left; /* until the input ends; or negative */
    bool reading;        /* some source has not returned */
    bool moving;         /* some task is between ranks */
};

int snet_progress_open(weir_run *run, weir_error *error);
void snet_progress_free(struct snet_progress *progress);

/* On rank 0, from any thread. */
struct snet_figures snet_progress_read(weir_run *run);

/* For the conductor. */
void snet_progress_poll(weir_run *run, int64_t now);
snet_handler snet_on_progress;

#endif
