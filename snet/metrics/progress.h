/* How far the sources have come. Each conductor looks at those on its rank a few times a second
 * and tells rank 0 of any change, so this costs nothing per record and needs no monitor. */
#ifndef SNET_METRICS_PROGRESS_H
#define SNET_METRICS_PROGRESS_H

#include "snet/protocol/migration.h"

struct snet_figures {
    double seconds, inputs;
    double rate;         /* inputs a second, of late */
    double fraction;     /* of the input, by the source that is furthest behind; or negative */
    double seconds_left; /* until the input ends; or negative */
    bool reading;        /* some source has not returned */
    bool moving;         /* some task is between ranks */
};

struct snet_progress;

int snet_progress_open(const struct snet_tasks *tasks, const struct snet_migration *migration,
                       struct snet_progress **progress, weir_error *error);
void snet_progress_free(struct snet_progress *progress);

/* On rank 0, from any thread. */
struct snet_figures snet_progress_read(struct snet_progress *progress);

/* For the conductor. */
void snet_progress_poll(struct snet_progress *progress, int64_t now);

#endif
