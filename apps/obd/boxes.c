#include "boxes.h"

#include "apps/common/file.h"
#include "apps/common/json.h"
#include "picture.h"
#include "search.h"

#include <stdlib.h>

static weir_field *empty(void)
{
    return weir_field_new(NULL, 0);
}

static weir_field *field_of(const object_list *list)
{
    return weir_field_new(list->items, list->count * sizeof(object));
}

static size_t object_count(const weir_field *field)
{
    return weir_size(field) / sizeof(object);
}

static int out_of_memory(weir_call *call)
{
    return weir_fail(call, "out of memory");
}

static picture picture_of(const obd_job *job, const weir_field *bytes, int channels,
                          image_reader *image)
{
    picture result = {0};
    if (image_open(image, weir_data(bytes), weir_size(bytes), (int64_t)job->pixel_limit))
        result = picture_read(image, channels);
    image_close(image);
    return result;
}

/* An image that is to be drawn on goes along as its file, which is smaller than its pixels. */
int obd_decode(weir_call *call)
{
    const obd_job *job = weir_context(call);
    const weir_field *bytes = weir_get(call, 0);
    image_reader image;
    picture grey = picture_of(job, bytes, 1, &image);
    if (!grey.pixels && !*image.problem)
        return out_of_memory(call);
    weir_field *pixels = weir_field_new(grey.pixels, (size_t)grey.width * (size_t)grey.height);
    weir_field *original = job->drawings.folder && grey.pixels
                               ? weir_field_slice(bytes, 0, weir_size(bytes))
                               : empty();
    free(grey.pixels);
    return weir_emit(call, 0, pixels, grey.width, grey.height, original,
                     image_first_problem(weir_get(call, 1), image.problem));
}

/* An empty piece with no cascades ends the image, and brings what the boxes after `join` need. */
int obd_shrink(weir_call *call)
{
    const obd_job *job = weir_context(call);
    const weir_field *cascades = job->cascades;
    int width = (int)weir_tag(call, 1), height = (int)weir_tag(call, 2);
    pyramid pyramid = {.options = &job->pyramid,
                       .cascades = weir_data(cascades),
                       .cascade_count = (int)job->cascade_paths.count,
                       .grey = weir_data(weir_get(call, 0))};
    pyramid_start(&pyramid, width, height);
    for (size_t size; (size = pyramid_piece_size(&pyramid));) {
        weir_field *piece = weir_field_new(NULL, size);
        if (piece && !pyramid_make_piece(&pyramid, weir_data(piece))) {
            weir_field_release(piece);
            return out_of_memory(call);
        }
        int status = weir_emit(call, 0, piece, cascades, false);
        if (status != WEIR_OK)
            return status;
    }
    return weir_emit(call, 1, empty(), empty(), true, width, height, weir_get(call, 3));
}

/* Gives the piece to each cascade's branch. The end of an image takes the first branch alone. */
int obd_deal(weir_call *call)
{
    const weir_field *piece = weir_get(call, 0), *cascades = weir_get(call, 1);
    if (weir_size(cascades) == 0)
        return weir_emit(call, 0, piece, cascades, 0);
    const char *all = weir_data(cascades);
    int status = WEIR_OK, kind = 0;
    for (size_t offset = 0; offset < weir_size(cascades) && status == WEIR_OK; kind++) {
        size_t size = cascade_size((const cascade *)(all + offset));
        status = weir_emit(call, 0, piece, weir_field_slice(cascades, offset, size), kind);
        offset += size;
    }
    return status;
}

int obd_search(weir_call *call)
{
    const obd_job *job = weir_context(call);
    const weir_field *piece = weir_get(call, 0);
    search_task task = {.options = &job->pyramid,
                        .cascade = weir_data(weir_get(call, 1)),
                        .kind = (int)weir_tag(call, 2),
                        .portable = job->portable};
    object_list list = {0};
    bool searched = search_piece(&task, weir_data(piece), weir_size(piece), &list);
    weir_field *hits = searched ? field_of(&list) : NULL;
    objects_free(&list);
    return weir_emit(call, 0, hits);
}

int obd_join(weir_call *call)
{
    object_list *joined = weir_state(call);
    const weir_field *hits = weir_get(call, 0);
    if (!objects_append(joined, weir_data(hits), object_count(hits)))
        return out_of_memory(call);
    if (!weir_tag(call, 1))
        return WEIR_OK;
    weir_field *all = field_of(joined);
    joined->count = 0;
    return weir_emit(call, 0, all);
}

/* The list is on the heap, so `join` needs these two to move in the middle of an image. */
int obd_join_save(weir_call *call)
{
    const object_list *joined = weir_state(call);
    int status = weir_save(call, &joined->count, sizeof joined->count);
    if (status != WEIR_OK || joined->count == 0)
        return status;
    return weir_save(call, joined->items, joined->count * sizeof(object));
}

int obd_join_load(weir_call *call)
{
    object_list *joined = weir_state(call);
    int status = weir_load(call, &joined->count, sizeof joined->count);
    if (status != WEIR_OK)
        return status;
    if (!objects_reserve(joined, joined->count))
        return out_of_memory(call);
    return weir_load(call, joined->items, joined->count * sizeof(object));
}

void obd_join_destroy(void *state, void *context)
{
    (void)context;
    objects_free(state);
}

int obd_group(weir_call *call)
{
    const obd_job *job = weir_context(call);
    const weir_field *hits = weir_get(call, 0);
    object_list list = {0};
    bool grouped =
        objects_append(&list, weir_data(hits), object_count(hits)) &&
        objects_group(&list, (int)job->neighbours, (int)weir_tag(call, 1), (int)weir_tag(call, 2));
    weir_field *objects = grouped ? field_of(&list) : NULL;
    objects_free(&list);
    return weir_emit(call, 0, objects);
}

int obd_draw(weir_call *call)
{
    const weir_field *original = weir_get(call, 0), *objects = weir_get(call, 1);
    if (weir_size(original) == 0)
        return weir_emit(call, 0, original, objects);
    image_reader image;
    picture canvas = picture_of(weir_context(call), original, 3, &image);
    if (!canvas.pixels)
        return out_of_memory(call);
    for (size_t i = 0; i < object_count(objects); i++)
        picture_outline(&canvas, (const object *)weir_data(objects) + i);

    size_t size;
    void *png = image_encode_png(canvas.pixels, canvas.width, canvas.height, &size);
    weir_field *drawing = png ? weir_field_new(png, size) : NULL;
    free(png);
    free(canvas.pixels);
    return weir_emit(call, 0, drawing, objects);
}

static json_t *json_of_objects(const obd_job *job, const weir_field *objects)
{
    json_t *list = json_array();
    for (size_t i = 0; i < object_count(objects); i++) {
        const object *item = (const object *)weir_data(objects) + i;
        char kind[NAME_MAX + 1];
        file_stem(job->cascade_paths.items[item->kind], kind, sizeof kind);
        json_t *entry = json_pack("{so si si si si}", "kind", json_of_name(kind), "x", item->x, "y",
                                  item->y, "width", item->width, "height", item->height);
        if (json_array_append_new(list, entry) != 0) {
            json_decref(list);
            return NULL;
        }
    }
    return list;
}

int obd_write(weir_call *call)
{
    obd_job *job = weir_context(call);
    if (weir_size(weir_get(call, 1)))
        return image_source_report(&job->source, call, weir_get(call, 0), weir_get(call, 1));
    const char *path = weir_data(weir_get(call, 0));
    if (job->drawings.folder) {
        int status = drawings_write(&job->drawings, call, path, weir_get(call, 3));
        if (status != WEIR_OK)
            return status;
    }
    return json_output_line(call, json_pack("{so so}", "file", json_of_name(path), "objects",
                                            json_of_objects(job, weir_get(call, 2))));
}

/* A sink never moves, so what it knows can stay in the job. These two are for checkpoints. */
int obd_write_save(weir_call *call)
{
    const obd_job *job = weir_context(call);
    int status = drawings_save(&job->drawings, call);
    return status != WEIR_OK ? status : image_source_save(&job->source, call);
}

int obd_write_load(weir_call *call)
{
    obd_job *job = weir_context(call);
    int status = drawings_load(&job->drawings, call);
    return status != WEIR_OK ? status : image_source_load(&job->source, call);
}
