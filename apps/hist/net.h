#ifndef APPS_HIST_NET_H
#define APPS_HIST_NET_H

#include "apps/image/source.h"
#include "histogram.h"

typedef struct hist_job {
    image_source source;
    size_t pixel_limit;
    histogram total; /* of all readable images; filled on rank 0 */
} hist_job;

/* `job` is borrowed until the run ends. */
weir_net *hist_net(hist_job *job);

#endif
