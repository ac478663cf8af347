/* SigMF metadata. */
#ifndef APPS_MTI_SIGMF_H
#define APPS_MTI_SIGMF_H

#include "radar.h"

#include <limits.h>
#include <stdio.h>

typedef struct mti_recording {
    mti_radar radar;
    char data[PATH_MAX]; /* the file of samples */
    int64_t header_bytes;
} mti_recording;

/* A radar of which nothing is known yet. */
#define MTI_UNKNOWN_RADAR ((mti_radar){.datatype = -1})

/* The name of one of a recording's files, such as ".sigmf-meta", from that of either or their stem.
 * Returns false if it is too long. */
bool mti_sigmf_path(char path[PATH_MAX], const char *any, const char *extension);

/* Fills in what is not yet known of the recording from `text`, and checks the whole. `path` is
 * where the text came from. */
bool mti_sigmf_parse(mti_recording *recording, const char *text, const char *path,
                     char problem[MTI_PROBLEM_SIZE]);

bool mti_sigmf_write(FILE *file, const mti_radar *radar);

#endif
