/* Where a recording's samples lie in its file, and where they belong in the radar's stream. Here a
 * sample means one of each channel, as in SigMF's indices. */
#ifndef APPS_MTI_CAPTURES_H
#define APPS_MTI_CAPTURES_H

#include "radar.h"
#include "warnings.h"

#include <jansson.h>

/* How a capture follows the one before: after the samples that core:global_index says were lost,
 * at once, or at the start of the next interval. */
#define MTI_CAPTURE_RULES "indexed|joined|separate"
enum mti_capture_rule { MTI_INDEXED, MTI_JOINED, MTI_SEPARATE };

enum { MTI_MOST_TRAILING_BYTES = 256 << 20 };

typedef struct mti_capture {
    int64_t header_bytes; /* what the file has before it that is not of the previous capture */
    int64_t position;     /* in the stream, counted from the start of the first pulse */
    int64_t length;       /* in samples; the last goes on to the end of the file */
    double frequency;
} mti_capture;

typedef struct mti_layout {
    /* From the options. */
    int rule;
    int64_t skipped; /* samples before the first pulse, or -1 if not said */

    mti_capture *captures; /* at least one, and in order without overlap; the caller frees them */
    size_t count;
    int64_t trailing_bytes;
} mti_layout;

/* Reads the metadata's captures for a radar that is otherwise complete. The radar's frequency
 * overrides theirs, and if it has none it gets the first's. */
bool mti_layout_parse(mti_layout *layout, const json_t *root, mti_radar *radar,
                      mti_warnings *warnings, char problem[MTI_PROBLEM_SIZE]);

#endif
