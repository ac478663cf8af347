/* Files beside the run's output, which also get their names only when they are complete. */
#ifndef APPS_MTI_SAVE_H
#define APPS_MTI_SAVE_H

#include "radar.h"

#include <stdio.h>

/* Whether `path` could be saved now. This lets a long run fail before it starts. */
bool mti_can_save(const char *path, char problem[MTI_PROBLEM_SIZE]);

bool mti_save(const char *path, bool (*write)(FILE *file, void *what), void *what,
              char problem[MTI_PROBLEM_SIZE]);

#endif
