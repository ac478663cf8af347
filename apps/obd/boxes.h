/* The boxes of weir-obd. net.c has their signatures, and joins them. */
#ifndef APPS_OBD_BOXES_H
#define APPS_OBD_BOXES_H

#include "apps/image/source.h"
#include "drawings.h"
#include "objects.h"
#include "pyramid.h"

/* The context of every box. */
typedef struct obd_job {
    pyramid_options pyramid;
    int64_t neighbours;
    size_t pixel_limit;
    bool portable;
    command_list cascade_paths;

    /* On rank 0 alone, which has the files. */
    image_source source;
    drawings drawings;
    weir_field *cascades; /* end to end */
} obd_job;

weir_function obd_decode, obd_shrink, obd_deal, obd_search, obd_group, obd_draw, obd_write;
weir_function obd_join, obd_join_save, obd_join_load, obd_write_save, obd_write_load;
void obd_join_destroy(void *state, void *context);

/* `job` is borrowed until the run ends. */
weir_net *obd_net(obd_job *job);

#endif
