/* read .. replicate(decode .. replicate(count)) .. merge .. write
 *
 * The outer farm shares out the images, and the inner one the tiles of an image. Both keep order,
 * so `merge` sees the tiles of one image after another. A box names only the labels that it uses:
 * the others, such as `file`, are passed along for it. */
#include "net.h"

#include "apps/image/image.h"
#include "line.h"

#include <stdlib.h>
#include <string.h>

/* Small enough to be still in the cache when it is counted. */
enum { TILE_BYTES = 256 * 1024 };

static int emit_tiles(weir_call *call, image_reader *image, const weir_field *no_problem)
{
    int status = WEIR_OK;
    while (status == WEIR_OK && image->rows_read < image->height) {
        int rows = image_strip_rows(image, TILE_BYTES);
        weir_field *tile = weir_field_new(NULL, rows * image_row_size(image));
        if (tile && !image_read(image, weir_data(tile), rows)) {
            weir_field_release(tile);
            break;
        }
        bool last = image->rows_read == image->height;
        status = weir_emit(call, 0, tile, image->channels, last, image->width, image->height,
                           no_problem);
    }
    return status;
}

/* Tiles leave as they are decoded, so a large image need not be in memory whole. An image that
 * fails, even half-way, ends with an empty tile and its problem. */
static int decode(weir_call *call)
{
    const hist_job *job = weir_context(call);
    const weir_field *bytes = weir_get(call, 0), *problem = weir_get(call, 1);
    image_reader image;
    bool opened = image_open(&image, weir_data(bytes), weir_size(bytes), (int64_t)job->pixel_limit);
    int status = opened ? emit_tiles(call, &image, problem) : WEIR_OK;
    image_close(&image);
    if (status != WEIR_OK || !*image.problem)
        return status;
    return weir_emit(call, 0, weir_field_new(NULL, 0), 1, true, 0, 0,
                     image_first_problem(problem, image.problem));
}

static int count(weir_call *call)
{
    const weir_field *tile = weir_get(call, 0);
    histogram counts;
    histogram_count(&counts, weir_data(tile), weir_size(tile), (int)weir_tag(call, 1));
    return weir_emit(call, 0, weir_field_new(&counts, sizeof counts));
}

/* The state is plain data, so this box can move to another rank in the middle of an image. */
static int merge(weir_call *call)
{
    histogram *sum = weir_state(call);
    histogram_add(sum, weir_data(weir_get(call, 0)));
    if (!weir_tag(call, 1))
        return WEIR_OK;
    weir_field *counts = weir_field_new(sum, sizeof *sum);
    *sum = (histogram){0};
    return weir_emit(call, 0, counts);
}

static int write_line(weir_call *call)
{
    hist_job *job = weir_context(call);
    const weir_field *file = weir_get(call, 0);
    if (weir_size(weir_get(call, 1)))
        return image_source_report(&job->source, call, file, weir_get(call, 1));
    const histogram *image = weir_data(weir_get(call, 2));
    histogram_add(&job->total, image);
    char *line =
        line_format(weir_data(file), (int)weir_tag(call, 3), (int)weir_tag(call, 4), image);
    int status = line ? weir_output(call, line, strlen(line)) : weir_fail(call, "out of memory");
    free(line);
    return status;
}

/* A sink never moves, so what `main` needs can stay in the job. These two are for checkpoints. */
static int save_totals(weir_call *call)
{
    const hist_job *job = weir_context(call);
    int status = weir_save(call, &job->total, sizeof job->total);
    return status != WEIR_OK ? status : image_source_save(&job->source, call);
}

static int load_totals(weir_call *call)
{
    hist_job *job = weir_context(call);
    int status = weir_load(call, &job->total, sizeof job->total);
    return status != WEIR_OK ? status : image_source_load(&job->source, call);
}

weir_net *hist_net(hist_job *job)
{
    weir_net *decoder = weir_box_with(
            .name = "decode", .call = decode, .context = job,
            .signature =
                "(bytes, problem) -> (tile, <channels>, <last>, <width>, <height>, problem)");
    weir_net *counter = weir_box("count", "(tile, <channels>) -> (counts)", count);
    weir_net *merger =
        weir_box_with(.name = "merge", .call = merge, .state_size = sizeof(histogram),
                      .signature = "(counts, <last>) -> (counts)");
    weir_net *writer = weir_box_with(.name = "write", .call = write_line, .context = job,
                                     .state_size = 1, .save = save_totals, .load = load_totals,
                                     .signature = "(file, problem, counts, <width>, <height>) ->");

    weir_net *tiles = weir_name(weir_replicate(counter), "tile");
    weir_net *images = weir_name(weir_replicate(weir_serial(decoder, tiles)), "image");
    return weir_serial(image_source_box(&job->source), images, merger, writer);
}
