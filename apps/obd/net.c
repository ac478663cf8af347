/* read .. equip .. replicate(decode .. shrink) .. (replicate(search) !! <kind>) .. join
 *      .. replicate(group .. draw) .. write
 *
 * Each cascade has a branch, and in it a farm that shares out the pieces of an image's pyramid. All
 * of them keep order, so `join` sees the hits of one image after another.
 *
 * Only rank 0 needs the cascade files: a record carries the cascade that is to search it. On one
 * rank that copies nothing, as fields are shared. */
#include "boxes.h"
#include "search.h"

#define BOX(box, ...) weir_box_with(.name = #box, .call = obd_##box, .context = job, __VA_ARGS__)

weir_net *obd_net(obd_job *job)
{
    weir_net *equip =
        BOX(equip, .signature = "(bytes) -> (bytes, cascades)", .flags = WEIR_ON_FIRST_RANK);
    weir_net *decode = BOX(
        decode, .signature = "(bytes, problem) -> (grey, <width>, <height>, original, problem)");
    weir_net *shrink = BOX(
        shrink, .signature = "(grey, <width>, <height>, cascades, original)"
                             " -> (piece, cascade, <kind>, <last>)"
                             "  | (piece, cascade, <kind>, <last>, <width>, <height>, original)");
    weir_net *search =
        BOX(search, .signature = "(piece, cascade, <kind>) -> (hits)", .flags = WEIR_SCRATCH,
            .state_size = sizeof(searcher), .destroy = obd_search_destroy);
    weir_net *join =
        BOX(join, .signature = "(hits, <last>) -> (hits)", .state_size = sizeof(object_list),
            .save = obd_join_save, .load = obd_join_load, .destroy = obd_join_destroy);
    weir_net *group = BOX(group, .signature = "(hits, <width>, <height>) -> (objects)");
    weir_net *draw = BOX(draw, .signature = "(original, objects) -> (drawing, objects)");
    weir_net *write = BOX(write, .signature = "(file, problem, objects, drawing) ->");

    weir_net *pieces = weir_name(weir_replicate(search), "piece");
    return weir_serial(image_source_box(&job->source), equip,
                       weir_name(weir_replicate(weir_serial(decode, shrink)), "image"),
                       weir_name(weir_ordered(weir_split(pieces, "<kind>")), "cascade"), join,
                       weir_name(weir_replicate(weir_serial(group, draw)), "result"), write);
}
