/* SigMF metadata. */
#ifndef APPS_MTI_SIGMF_H
#define APPS_MTI_SIGMF_H

#include "captures.h"

#include <limits.h>
#include <stdio.h>

enum { MTI_LARGEST_METADATA = 256 << 20 };

typedef struct mti_recording {
    mti_radar radar;
    char data[PATH_MAX]; /* the file of samples */
    bool metadata_only;  /* that file is meant to be absent */
    mti_layout layout;
} mti_recording;

/* A recording of which nothing is known yet. */
#define MTI_UNKNOWN_RECORDING ((mti_recording){.radar.datatype = -1, .layout.skipped = -1})

/* The length of a name without the extension of either of a recording's files. */
size_t mti_sigmf_stem(const char *any);

/* The name of one of a recording's files, such as ".sigmf-meta", from that of either or their stem.
 * Returns false if it is too long. */
bool mti_sigmf_path(char path[PATH_MAX], const char *any, const char *extension);

/* Fills in what is not yet known of the recording from `text`, and checks the whole. `path` is
 * where the text came from. Even after a failure, free the layout's captures. */
bool mti_sigmf_parse(mti_recording *recording, const char *text, const char *path,
                     mti_warnings *warnings, char problem[MTI_PROBLEM_SIZE]);

bool mti_sigmf_write(FILE *file, const mti_radar *radar);

#endif
