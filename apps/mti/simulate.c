/* weir-mti simulate: count .. render .. write, with a copy of `render` for each worker. */
#include "simulate.h"

#include "apps/common/command.h"
#include "apps/common/quantity.h"
#include "options.h"
#include "save.h"
#include "scene.h"
#include "sigmf.h"

#include <stdlib.h>
#include <string.h>

static int count(weir_call *call)
{
    mti_scene *scene = weir_context(call);
    weir_progress(call, -1, (double)scene->intervals);
    int status = WEIR_OK;
    int64_t sent = 0;
    while (sent < scene->intervals && !status)
        status = weir_emit(call, 0, sent++);
    if (status == WEIR_DRAINING)
        scene->intervals = sent; /* for the truth */
    return status;
}

static int render(weir_call *call)
{
    const mti_scene *scene = weir_context(call);
    weir_field *samples = weir_field_new(NULL, mti_interval_bytes(&scene->radar));
    if (samples && mti_scene_render(scene, weir_tag(call, 0), weir_data(samples)))
        return weir_emit(call, 0, samples);
    weir_field_release(samples);
    return weir_fail(call, "out of memory");
}

static int write_samples(weir_call *call)
{
    return weir_output(call, weir_data(weir_get(call, 0)), weir_size(weir_get(call, 0)));
}

static weir_net *simulation_net(mti_scene *scene)
{
    return weir_serial(
        weir_box_with(.name = "count", .signature = "-> (<interval>)", .call = count,
                      .context = scene, .flags = WEIR_RESUMABLE),
        weir_replicate(weir_box_with(.name = "render", .signature = "(<interval>) -> (samples)",
                                     .call = render, .context = scene)),
        weir_box("write", "(samples) ->", write_samples));
}

static bool write_metadata(FILE *file, void *scene)
{
    return mti_sigmf_write(file, &((const mti_scene *)scene)->radar);
}

static bool write_truth(FILE *file, void *what)
{
    const mti_scene *scene = what;
    fputs(MTI_CSV_HEADER, file);
    for (int64_t interval = 0; interval < scene->intervals; interval++) {
        for (size_t i = 0; i < scene->target_count; i++) {
            char row[MTI_ROW_SIZE];
            mti_format_row(row, &scene->radar, interval, &scene->targets[i]);
            fputs(row, file);
        }
    }
    return !ferror(file);
}

static bool parse_target(const mti_radar *radar, const char *text, mti_target *target)
{
    char copy[256], *rest = copy;
    double *parts[] = {&target->range, &target->doppler, &target->snr_db};
    if (snprintf(copy, sizeof copy, "%s", text) >= (int)sizeof copy)
        return false;
    for (int i = 0; i < 3; i++)
        if (!rest || !parse_number(strsep(&rest, ","), parts[i]))
            return false;
    return !rest && target->range >= 0 && target->range <= radar->ranges - 1 &&
           fabs(target->doppler) <= radar->pulses / 2.0 && fabs(target->snr_db) <= 200;
}

static void set_targets(const command *line, mti_scene *scene, command_list given, int64_t wanted)
{
    if (given.count && wanted >= 0)
        command_misused(line, "give either --target or --targets");
    scene->target_count = given.count ? given.count : wanted < 0 ? 5 : (size_t)wanted;
    scene->targets = calloc(scene->target_count + 1, sizeof *scene->targets);
    if (!scene->targets)
        command_failed(line, "out of memory");
    if (!given.count && scene->target_count)
        mti_scene_choose_targets(scene);
    for (size_t i = 0; i < given.count; i++)
        if (!parse_target(&scene->radar, given.items[i], &scene->targets[i]))
            command_misused(line,
                            "--target %s: expected a range bin from 0 to %d, a Doppler bin within "
                            "%g of 0 and up to 200 dB, as in 100,-8,25",
                            given.items[i], (int)scene->radar.ranges - 1,
                            scene->radar.pulses / 2.0);
}

/* The metadata comes last, so that a recording that has it is whole. */
static int run(command *line, mti_scene *scene)
{
    char data[PATH_MAX], truth[PATH_MAX], metadata[PATH_MAX], problem[MTI_PROBLEM_SIZE];
    if (!line->operand_count == !line->stream.output)
        command_misused(line, "give the recording one name");
    const char *name = line->operand_count ? line->operands[0] : line->stream.output;
    if (!mti_sigmf_path(data, name, ".sigmf-data") || !mti_sigmf_path(truth, name, ".truth.csv") ||
        !mti_sigmf_path(metadata, name, ".sigmf-meta"))
        command_misused(line, "the recording's name is too long");
    weir_options options = line->stream;
    options.output = data;
    int status = weir_main_with(simulation_net(scene), &options);
    if (!status && command_on_first_rank() &&
        !(mti_save(truth, write_truth, scene, problem) &&
          mti_save(metadata, write_metadata, scene, problem)))
        command_failed(line, "%s", problem);
    return status;
}

int mti_simulate(int argc, char **argv)
{
    mti_scene scene = {.radar = {.datatype = MTI_CF32,
                                 .channels = 4,
                                 .ranges = 1024,
                                 .pulses = 64,
                                 .sample_rate = 10e6,
                                 .prf = 2000,
                                 .frequency = 10e9},
                       .intervals = 4,
                       .seed = 1,
                       .clutter_db = 30,
                       .slope = NAN};
    command_list given = {0};
    int64_t wanted = -1;
    bool no_clutter = false;
    command line = {
        .name = "weir-mti simulate",
        .usage = "[OPTION...] NAME",
        .about =
            "Writes a recording with noise, a clutter ridge and targets to NAME.sigmf-meta and\n"
            "NAME.sigmf-data, and the targets to NAME.truth.csv. By default it has 4 channels,\n"
            "64 pulses of 1024 samples at 10 MHz in an interval, a PRF of 2 kHz and a carrier\n"
            "of 10 GHz; the chirp takes 1/16 of a pulse and sweeps 0.8 of the sample rate.",
        .options = COMMAND_OPTIONS(
            {"--intervals", "N", "the length of the recording (default 4)",
             MTI_COUNT(scene.intervals)},
            {"--target", "RANGE,DOPPLER,DB",
             "a target: its bins, and its SNR after perfect filtering\nwithout clutter; may be "
             "repeated",
             .list = &given},
            {"--targets", "N", "choose this many targets instead (default 5)", .integer = &wanted,
             .most = 1e4},
            {"--clutter-db", "DB", "clutter over noise in each sample (default 30)",
             .number = &scene.clutter_db, .least = -100, .most = 100},
            {"--no-clutter", NULL, "noise and targets only", .flag = &no_clutter},
            {"--slope", "X",
             "half-wavelengths flown in two pulse periods\n(default 1, or 0.1 with one channel)",
             .number = &scene.slope, .least = -8, .most = 8},
            {"--seed", "N", "for all that is random (default 1)", .integer = &scene.seed},
            MTI_RADAR_OPTIONS(scene.radar)),
        .most_operands = 1,
    };
    command_parse(&line, argc, argv);
    mti_radar *radar = &scene.radar;
    scene.has_clutter = !no_clutter;
    if (isnan(scene.slope))
        scene.slope = radar->channels > 1 ? 1 : 0.1;
    if (!radar->bandwidth)
        radar->bandwidth = 0.8 * radar->sample_rate;
    if (!radar->chirp_seconds)
        radar->chirp_seconds = ceil(radar->ranges / 16.0) / radar->sample_rate;
    char problem[MTI_PROBLEM_SIZE];
    if (!mti_radar_check(radar, problem))
        command_misused(&line, "%s", problem);
    set_targets(&line, &scene, given, wanted);
    int status = run(&line, &scene);
    free(scene.targets);
    free(given.items);
    return status;
}
