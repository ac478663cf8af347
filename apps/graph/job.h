/* What the command line asks for. It is the context of every box. */
#ifndef APPS_GRAPH_JOB_H
#define APPS_GRAPH_JOB_H

#include "input/dialect.h"
#include "kernels/kernel.h"
#include "load/deal.h"

#include <weir/weir.h>

typedef enum counts_rule { COUNTS_AUTO, COUNTS_YES, COUNTS_NO } counts_rule;

typedef struct job {
    const kernel *kernel;
    parameters given;
    const char *path;
    const char *source; /* as it was typed */
    format format;
    counts_rule counts;
    bool undirected;
    partition partition;
    uint32_t shards; /* 0 to choose by the workers and the size of the file */
    bool stats, quiet;

    /* On rank 0, for the boxes that come after the one that writes it. */
    double started;
    uint64_t text_size; /* a guess */
    bool signed_ids;
} job;

weir_net *graph_net(job *work);

#endif
