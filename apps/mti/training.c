#include "training.h"

#include "cells.h"
#include "filters.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Range sidelobes hold about 1% of a target's energy. They matter once that comes to a tenth of
 * the noise in all the cells. */
enum { SIDELOBES_MATTER = 10 };

static void keep_all(mti_training *self)
{
    size_t padded = mti_groups(self->radar) * LANES;
    self->count = self->radar->ranges;
    for (int range = 0; range < self->count; range++)
        self->kept[range] = 1;
    memset(self->kept + self->count, 0, (padded - self->count) * sizeof *self->kept);
}

void mti_training_reset(mti_training *self)
{
    keep_all(self);
    self->strong_count = 0;
}

/* Leaves out the cells within `reach` of `range`, unless fewer than `least` would remain. */
static bool leave_out(mti_training *self, int range, int reach, int least)
{
    int first = range > reach ? range - reach : 0;
    int end = range + reach < self->radar->ranges ? range + reach + 1 : self->radar->ranges;
    int lost = end - first - (int)mti_count_below(self->kept + first, end - first, 1);
    if (self->count - lost < least)
        return false;
    memset(self->kept + first, 0, (end - first) * sizeof *self->kept);
    self->count -= lost;
    return true;
}

static void leave_out_sidelobes(mti_training *self, int range)
{
    for (int i = 0; i < self->strong_count; i++)
        if (abs(self->strong[i].range - range) <= mti_main_lobe(self->radar, range))
            return;
    bool stuck = !leave_out(self, range, mti_chirp_length(self->radar), self->least);
    if (self->strong_count < MTI_MOST_STRONG)
        self->strong[self->strong_count++] = (mti_strong){range, stuck};
}

static bool is_target(const mti_radar *radar, const float *scores, int range, float ratio)
{
    if ((range > 0 && scores[range - 1] > scores[range]) ||
        (range + 1 < radar->ranges && scores[range + 1] > scores[range]))
        return false;
    return mti_stands_out(radar, scores, range, ratio);
}

/* Whether a peak could be a sidelobe, which has none of its own. */
static bool overshadowed(const mti_radar *radar, const float *scores, int range)
{
    size_t width = (size_t)fmin(radar->ranges, 2 * mti_chirp_length(radar) + 1);
    const float *around = scores + mti_window_start(range, width, radar->ranges);
    return mti_count_below(around, width, 30 * scores[range]) < width;
}

void mti_training_censor(mti_training *self, const float *scores, float usual, float ratio,
                         float noise)
{
    const mti_radar *radar = self->radar;
    float level = usual * ratio, strong = SIDELOBES_MATTER * noise * radar->ranges;
    if ((int)mti_count_below(scores, radar->ranges, level) == radar->ranges)
        return;
    /* Main lobes go first, as there may not be cells to spare for all the sidelobes. */
    for (int range = 0; range < radar->ranges; range++)
        if (scores[range] > level && is_target(radar, scores, range, ratio))
            leave_out(self, range, mti_main_lobe(radar, range), self->least);
    for (int range = 0; range < radar->ranges; range++)
        if (scores[range] > strong && is_target(radar, scores, range, ratio) &&
            !overshadowed(radar, scores, range))
            leave_out_sidelobes(self, range);
}

void mti_training_finish(mti_training *self)
{
    if (self->count < self->radar->ranges)
        keep_all(self);
    for (int i = 0; i < self->strong_count; i++)
        leave_out(self, self->strong[i].range, mti_chirp_length(self->radar),
                  self->radar->ranges / 4);
}
