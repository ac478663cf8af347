/* weir-hist: the colour histogram of each image, as JSON Lines. */
#include "net.h"
#include "plot.h"

#include "apps/common/file.h"
#include "apps/common/resume.h"
#include "apps/image/image.h"

#include <string.h>

static void check_plot(const command *line, const char *path, int cause)
{
    if (cause)
        command_failed(line, "%s: cannot write the plot: %s", path, strerror(cause));
}

int main(int argc, char **argv)
{
    hist_job job = {.pixel_limit = IMAGE_PIXEL_LIMIT};
    const char *plot = NULL;
    command line = {
        .name = "weir-hist",
        .usage = "[OPTION...] IMAGE_OR_FOLDER...",
        .about = "Counts the red, green and blue levels of PNG, JPEG and PNM images, and prints a\n"
                 "line of JSON for each, in the order given. '-' is an image on standard input.",
        .options = COMMAND_OPTIONS({"--plot", "FILE",
                                    "draw the histogram of all the images together,\n"
                                    "as SVG if FILE ends in .svg and otherwise as PNG",
                                    .text = &plot, .may_change = true},
                                   IMAGE_LIMIT_OPTION(&job.pixel_limit)),
        .least_operands = 1,
        .most_operands = COMMAND_ANY,
    };
    command_parse(&line, argc, argv);
    job.source.line = &line;
    bool plotting = plot && command_on_first_rank();
    if (plotting)
        check_plot(&line, plot, file_check_writable(plot));
    if (command_on_first_rank())
        image_source_list(&job.source, &line);

    int status = command_run(&line, hist_net(&job));

    if (plotting && status == WEIR_OK)
        check_plot(&line, plot, plot_write(&job.total, plot, resume_job(&line)));
    return image_source_end(&job.source, status);
}
