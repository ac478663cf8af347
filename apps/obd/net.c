/* read .. replicate(decode) .. shrink .. replicate(deal .. search ! <kind>) .. join
 *      .. replicate(group .. draw) .. write
 *
 * `shrink` cuts an image's scales into pieces, a farm shares those out, and within it each cascade
 * has a branch. Farms keep order, so `join` sees the hits of one image after another.
 *
 * Only rank 0 has the cascade files, so each piece carries the cascades with it. Within a rank that
 * copies nothing, as fields are shared. */
#include "boxes.h"

#define BOX(box, ...)                                                                              \
    weir_box_with(.name = #box, .call = obd_##box, .context = job, .signature = __VA_ARGS__)

static weir_net *farm(const char *name, weir_net *body)
{
    return weir_name(weir_replicate(body), name);
}

weir_net *obd_net(obd_job *job)
{
    weir_net *read = image_source_box(&job->source);
    weir_net *decode =
        BOX(decode, "(bytes, problem) -> (grey, <width>, <height>, original, problem)");
    weir_net *shrink = BOX(shrink,
                           "(grey, <width>, <height>, original) -> (piece, cascades, <last>)"
                           " | (piece, cascades, <last>, <width>, <height>, original)",
                           .flags = WEIR_ON_FIRST_RANK);
    weir_net *deal = BOX(deal, "(piece, cascades) -> (piece, cascade, <kind>)");
    weir_net *search = BOX(search, "(piece, cascade, <kind>) -> (hits)");
    weir_net *join = BOX(join, "(hits, <last>) -> (hits)", .state_size = sizeof(object_list),
                         .save = obd_join_save, .load = obd_join_load, .destroy = obd_join_destroy);
    weir_net *group = BOX(group, "(hits, <width>, <height>) -> (objects)");
    weir_net *draw = BOX(draw, "(original, objects) -> (drawing, objects)");
    weir_net *write = BOX(write, "(file, problem, objects, drawing) ->", .state_size = 1,
                          .save = obd_write_save, .load = obd_write_load);

    weir_net *branches = weir_name(weir_split(search, "<kind>"), "cascade");
    return weir_serial(read, farm("image", decode), shrink,
                       farm("piece", weir_serial(deal, branches)), join,
                       farm("result", weir_serial(group, draw)), write);
}
