#include "objects.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Edges count as the same when they differ by this part of a box's size. */
#define TOLERANCE 0.2

typedef struct cluster {
    size_t parent; /* union-find; the other members are used at a root */
    int64_t x, y, width, height, members;
    object mean;
} cluster;

bool objects_reserve(object_list *list, size_t count)
{
    if (list->items && count <= list->capacity)
        return true;
    size_t capacity = count + list->capacity + 16;
    object *items = reallocarray(list->items, capacity, sizeof *items);
    if (!items)
        return false;
    list->items = items;
    list->capacity = capacity;
    return true;
}

bool objects_append(object_list *list, const object *items, size_t count)
{
    if (!objects_reserve(list, list->count + count))
        return false;
    if (count)
        memcpy(list->items + list->count, items, count * sizeof *items);
    list->count += count;
    return true;
}

void objects_free(object_list *list)
{
    free(list->items);
    *list = (object_list){0};
}

static int32_t smaller(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static int compare(const void *first, const void *second)
{
    const object *a = first, *b = second;
    return a->kind != b->kind     ? a->kind - b->kind
           : a->x != b->x         ? a->x - b->x
           : a->y != b->y         ? a->y - b->y
           : a->width != b->width ? a->width - b->width
                                  : a->height - b->height;
}

static double leeway(const object *a, const object *b)
{
    return TOLERANCE * (smaller(a->width, b->width) + smaller(a->height, b->height)) * 0.5;
}

static bool similar(const object *a, const object *b)
{
    double most = leeway(a, b);
    return abs(a->y - b->y) <= most && abs(a->x - b->x) <= most &&
           abs(a->x + a->width - b->x - b->width) <= most &&
           abs(a->y + a->height - b->y - b->height) <= most;
}

static size_t root_of(cluster *clusters, size_t index)
{
    while (clusters[index].parent != index)
        index = clusters[index].parent = clusters[clusters[index].parent].parent;
    return index;
}

/* The hits are sorted, so those similar to one follow it closely. */
static void link_similar(const object_list *hits, cluster *clusters)
{
    for (size_t i = 0; i < hits->count; i++)
        clusters[i].parent = i;
    for (size_t i = 0; i < hits->count; i++) {
        const object *a = &hits->items[i], *end = hits->items + hits->count;
        double rightmost = a->x + leeway(a, a);
        for (const object *b = a + 1; b < end && b->kind == a->kind && b->x <= rightmost; b++) {
            if (similar(a, b))
                clusters[root_of(clusters, (size_t)(b - hits->items))].parent =
                    root_of(clusters, i);
        }
    }
}

static int32_t mean_of(int64_t sum, int64_t members)
{
    return (int32_t)lrintf((float)sum * (1.0F / (float)members));
}

/* Moves the clusters that are large enough to the front, and returns their number. */
static size_t average(const object_list *hits, cluster *clusters, int neighbours)
{
    for (size_t i = 0; i < hits->count; i++) {
        cluster *root = &clusters[root_of(clusters, i)];
        root->x += hits->items[i].x;
        root->y += hits->items[i].y;
        root->width += hits->items[i].width;
        root->height += hits->items[i].height;
        root->members++;
    }
    size_t kept = 0;
    for (size_t i = 0; i < hits->count; i++) {
        cluster *root = &clusters[i];
        int64_t members = root->members;
        if (members <= neighbours)
            continue;
        root->mean =
            (object){hits->items[i].kind, mean_of(root->x, members), mean_of(root->y, members),
                     mean_of(root->width, members), mean_of(root->height, members)};
        clusters[kept++] = *root;
    }
    return kept;
}

/* Whether `inner` lies within a cluster of its kind that has more support. */
static bool swallowed(const cluster *inner, const cluster *clusters, size_t count)
{
    for (const cluster *outer = clusters; outer < clusters + count; outer++) {
        const object *a = &inner->mean, *b = &outer->mean;
        if (outer == inner || a->kind != b->kind ||
            (inner->members >= 3 && outer->members <= inner->members))
            continue;
        long dx = lrint(b->width * TOLERANCE), dy = lrint(b->height * TOLERANCE);
        if (a->x >= b->x - dx && a->x + a->width <= b->x + b->width + dx && a->y >= b->y - dy &&
            a->y + a->height <= b->y + b->height + dy)
            return true;
    }
    return false;
}

static bool merge_hits(object_list *list, int neighbours)
{
    cluster *clusters = calloc(list->count, sizeof *clusters);
    if (!clusters)
        return false;
    qsort(list->items, list->count, sizeof *list->items, compare);
    link_similar(list, clusters);
    size_t count = average(list, clusters, neighbours);
    list->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (!swallowed(&clusters[i], clusters, count))
            list->items[list->count++] = clusters[i].mean;
    }
    free(clusters);
    return true;
}

bool objects_group(object_list *list, int neighbours, int image_width, int image_height)
{
    if (list->count == 0)
        return true;
    if (neighbours > 0 && !merge_hits(list, neighbours))
        return false;
    for (object *item = list->items; item < list->items + list->count; item++) {
        item->width = smaller(item->width, image_width - item->x);
        item->height = smaller(item->height, image_height - item->y);
    }
    qsort(list->items, list->count, sizeof *list->items, compare);
    return true;
}
