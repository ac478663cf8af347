/* What the command line asks for. It is the context of every box. */
#ifndef APPS_GRAPH_JOB_H
#define APPS_GRAPH_JOB_H

#include "input/learn/learn.h"
#include "input/names.h"
#include "kernels/kernel.h"
#include "load/deal.h"

#include <weir/weir.h>

typedef struct job {
    const kernel *kernel;
    parameters given;
    const char *path;
    const char *source; /* as it was typed */
    input_options reading;
    bool undirected;
    partition partition;
    uint32_t shards; /* 0 to choose by the workers and the size of the file */
    bool stats, quiet;
    bool has_checkpoints;
    graph_size whole;        /* see `dealer` */
    bool has_devices;        /* on any rank */
    struct sweeper *sweeper; /* this rank's device, or NULL */

    /* On rank 0, for the boxes that come after the one that writes it. What `collect` uses, it also
     * saves in checkpoints. The rest is needed only while `read` runs, which writes it again. */
    double started;
    uint64_t text_size;   /* a guess */
    char note[NOTE_SIZE]; /* on how the file is read */
    name_table names;     /* empty if the ids are numbers */
    bool signed_ids;
    bool misused; /* an option has turned out not to suit the file */
} job;

weir_net *graph_net(job *work);

#endif
