/* Boxes in an image: first the windows that a cascade accepted, then the objects that they form. */
#ifndef APPS_OBD_OBJECTS_H
#define APPS_OBD_OBJECTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct object {
    int32_t kind; /* which cascade */
    int32_t x, y, width, height;
} object;

/* Starts out zeroed. The functions that return a bool return false without memory. */
typedef struct object_list {
    object *items;
    size_t count, capacity;
} object_list;

bool objects_reserve(object_list *list, size_t count);
bool objects_append(object_list *list, const object *items, size_t count);
void objects_free(object_list *list);

/* Replaces each cluster of more than `neighbours` similar hits by its mean and drops the others, as
 * OpenCV's groupRectangles does; with 0 all hits stay. Then clips them to the image, and sorts them
 * by kind and from left to right. */
bool objects_group(object_list *list, int neighbours, int image_width, int image_height);

#endif
