/* weir-obd: the objects that cascades find in each image, as JSON Lines. */
#include "boxes.h"

#include "apps/common/resume.h"
#include "apps/image/image.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* `--cascade a.xml b.xml` leaves all but the first cascade among the operands. */
static void take_cascade_operands(command *line, command_list *paths)
{
    size_t most = paths->count + (size_t)line->operand_count;
    paths->items = reallocarray(paths->items, most, sizeof *paths->items);
    if (!paths->items)
        command_failed(line, "out of memory");
    line->operand_count = 0;
    for (char **operand = line->operands; *operand; operand++) {
        const char *ending = strrchr(*operand, '.');
        if (ending && strcasecmp(ending, ".xml") == 0)
            paths->items[paths->count++] = *operand;
        else
            line->operands[line->operand_count++] = *operand;
    }
    line->operands[line->operand_count] = NULL;
    if (line->operand_count == 0)
        command_misused(line, "no image or folder was given");
}

static weir_field *read_cascades(command *line, const command_list *paths)
{
    char *all = NULL;
    size_t size = 0;
    for (size_t i = 0; i < paths->count; i++) {
        weir_error error;
        resume_add_input(line, paths->items[i]);
        cascade *cascade = cascade_read(paths->items[i], &error);
        if (!cascade)
            command_failed(line, "%s", error.message);
        all = realloc(all, size + cascade_size(cascade));
        if (!all)
            command_failed(line, "out of memory");
        memcpy(all + size, cascade, cascade_size(cascade));
        size += cascade_size(cascade);
        free(cascade);
    }
    weir_field *field = weir_field_new(all, size);
    free(all);
    if (!field)
        command_failed(line, "out of memory");
    return field;
}

int main(int argc, char **argv)
{
    obd_job job = {.pyramid = {.scale_step = 1.1, .most_size = IMAGE_SIDE_LIMIT},
                   .neighbours = 3,
                   .pixel_limit = IMAGE_PIXEL_LIMIT};
    /* clang-format off */
    const command_option options[] = {
        {"--cascade", "XML...", "Haar or LBP cascade files; Debian's opencv-data has\n"
            "some in /usr/share/opencv4", .list = &job.cascade_paths, .required = true},
        {"--draw", "FOLDER", "write each image there as a PNG, with boxes drawn",
            .text = &job.drawings.folder},
        {"--scale-step", "X", "the ratio between sizes of object (default 1.1)",
            .number = &job.pyramid.scale_step, .least = 1.001, .most = 100},
        {"--neighbours", "N", "an object needs more than N similar hits (default 3);\n"
            "0 lists every hit", .integer = &job.neighbours, .most = INT_MAX},
        {"--min-size", "PIXELS", "look for no object with a shorter side",
            .integer = &job.pyramid.least_size, .most = IMAGE_SIDE_LIMIT},
        {"--max-size", "PIXELS", "look for no object with a longer side",
            .integer = &job.pyramid.most_size, .least = 1, .most = IMAGE_SIDE_LIMIT},
        IMAGE_LIMIT_OPTION(&job.pixel_limit),
        {"--portable", NULL, "leave AVX2 unused; the results are the same", .flag = &job.portable,
            .may_change = true},
        {0}};
    /* clang-format on */
    command line = {
        .name = "weir-obd",
        .usage = "--cascade XML... [OPTION...] IMAGE_OR_FOLDER...",
        .about = "Finds faces and other objects in PNG, JPEG and PNM images, and prints a line of\n"
                 "JSON for each image, in the order given. '-' is an image on standard input.",
        .options = options,
        .least_operands = 1,
        .most_operands = COMMAND_ANY,
    };
    command_parse(&line, argc, argv);
    take_cascade_operands(&line, &job.cascade_paths);
    if (job.pyramid.least_size > job.pyramid.most_size)
        command_misused(&line, "--min-size is above --max-size");
    job.source = (image_source){.line = &line, .avoid = job.drawings.folder};
    command_prepare(&line);
    if (command_on_first_rank()) {
        job.cascades = read_cascades(&line, &job.cascade_paths);
        if (job.drawings.folder)
            drawings_prepare(&job.drawings, &line);
        image_source_list(&job.source, &line);
    }

    int status = command_run(&line, obd_net(&job));

    weir_field_release(job.cascades);
    json_decref(job.drawings.taken);
    free(job.cascade_paths.items);
    return image_source_end(&job.source, status);
}
