#ifndef APPS_MTI_NET_H
#define APPS_MTI_NET_H

#include "archives.h"
#include "sigmf.h"

#include <weir/weir.h>

typedef struct mti_job {
    double pfa;
    const char *picture; /* or NULL */

    /* Known on the first rank only. */
    uint64_t number; /* from resume_job */
    mti_recording recording;
    char path[PATH_MAX];         /* of the metadata or the archive */
    char name[2 * PATH_MAX + 2]; /* of the samples, for messages */
    mti_archive *archive;        /* that has the samples, or NULL */
    const char *samples;         /* otherwise their path, or NULL for standard input */
    size_t input_size;           /* or 0 */
} mti_job;

/* The job must outlast the net. */
weir_net *mti_net(mti_job *job);

/* The boxes at the ends of the net, which are in ends.c. */
weir_net *mti_read_box(mti_job *job);
weir_net *mti_draw_box(mti_job *job);
weir_net *mti_write_box(void);

#endif
