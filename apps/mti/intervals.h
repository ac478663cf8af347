/* Cutting a file of samples into intervals, as its captures say.
 *
 * Intervals keep their places in the radar's stream, so one that cannot be searched leaves a gap in
 * the numbers. A few lost samples are replaced by zeros. That changes only the range bins whose
 * filter covers them, and these are marked as blind. */
#ifndef APPS_MTI_INTERVALS_H
#define APPS_MTI_INTERVALS_H

#include "captures.h"

#include <weir/text.h>

typedef struct mti_interval {
    int64_t index;
    double frequency;
    const bool *blind; /* NULL, or for each range bin; lasts until the next interval */
} mti_interval;

typedef struct mti_reader mti_reader;

/* A reader between two intervals, as plain data. Zeros are the start. */
typedef struct mti_place {
    int64_t offset; /* in the file */
    int64_t entered, position, left, next_index, searched;
} mti_place;

/* All that is passed must outlast the reader. Returns NULL without memory. */
mti_reader *mti_reader_new(const mti_radar *radar, const mti_layout *layout,
                           weir_text_source *source, void *context, mti_warnings *warnings);
void mti_reader_free(mti_reader *self);

/* The second is for a new reader, whose source must go on from the place's offset. */
mti_place mti_reader_tell(const mti_reader *self);
void mti_reader_seek(mti_reader *self, const mti_place *place);

/* Fills `samples` with the next interval that can be searched, and warns of those that cannot.
 * Returns WEIR_END after the last. WEIR_FAILED comes with a problem, unless the source failed. */
int mti_reader_next(mti_reader *self, void *samples, mti_interval *interval,
                    char problem[MTI_PROBLEM_SIZE]);

#endif
