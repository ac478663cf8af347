/* A simulated scene: noise of power 1, the ground as a side-looking array sees it, and targets. */
#ifndef APPS_MTI_SCENE_H
#define APPS_MTI_SCENE_H

#include "radar.h"

typedef struct mti_scene {
    mti_radar radar;
    int64_t intervals, seed;
    bool has_clutter;
    double clutter_db; /* above the noise, in each sample */
    double slope;      /* ground at angle a has a Doppler of slope * sin(a) / 2 cycles per pulse */
    /* Their `snr_db` is what a perfect filter would reach against the noise alone. */
    mti_target *targets;
    size_t target_count;
} mti_scene;

/* Fills `targets` with some that lie apart in range, and away from the clutter at broadside. */
void mti_scene_choose_targets(mti_scene *scene);

/* Writes one interval as it is recorded; it depends only on the scene and the number. Returns false
 * without memory. */
bool mti_scene_render(const mti_scene *scene, int64_t interval, void *samples);

#endif
