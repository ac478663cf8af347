/* The folder of --draw. A drawing is named after its image: "photos/a.jpg" gives "a.png", and later
 * images of the same name give "a-2.png", "a-3.png" and so on. */
#ifndef APPS_OBD_DRAWINGS_H
#define APPS_OBD_DRAWINGS_H

#include "apps/common/command.h"

#include <jansson.h>

typedef struct drawings {
    const char *folder; /* NULL without --draw */
    json_t *taken;      /* each name used so far, and the last number that was put after it */
    uint64_t job;       /* for file_write */
} drawings;

/* Makes the folder if need be. Exits if it cannot, or if drawings could replace input images. */
void drawings_prepare(drawings *drawings, const command *line);

/* Writes the drawing of the image at `path`. */
int drawings_write(drawings *drawings, weir_call *call, const char *path, const weir_field *png);

/* For the sink's `save` and `load`. The second fails if a drawing has gone. */
int drawings_save(const drawings *drawings, weir_call *call);
int drawings_load(drawings *drawings, weir_call *call);

#endif
