/* weir-mti: the command line. */
#include "apps/common/command.h"
#include "net.h"
#include "options.h"
#include "save.h"
#include "sigmf.h"
#include "simulate.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <weir/text.h>

enum { LARGEST_METADATA = 256 << 20 };

static void read_metadata(const command *line, mti_recording *recording, const char *name)
{
    char path[PATH_MAX], problem[MTI_PROBLEM_SIZE], *text;
    if (!strcmp(name, "-")) {
        if (!mti_sigmf_parse(recording, "{\"global\": {}}", name, problem))
            command_misused(line, "standard input has no metadata: %s", problem);
        snprintf(recording->data, sizeof recording->data, "-");
        return;
    }
    if (!mti_sigmf_path(path, name, ".sigmf-meta"))
        command_misused(line, "the recording's name is too long");
    weir_error error;
    if (weir_text_read(path, LARGEST_METADATA, WEIR_TEXT_LENIENT, &text, NULL, &error))
        command_failed(line, "%s", error.message);
    bool valid = mti_sigmf_parse(recording, text, path, problem);
    free(text);
    if (!valid)
        command_failed(line, "%s: %s", path, problem);
}

static void open_files(const command *line, mti_job *job, mti_recording *recording,
                       const char *data)
{
    read_metadata(line, recording, line->operands[0]);
    const char *path = data ? data : recording->data;
    bool piped = !strcmp(path, "-");
    job->radar = recording->radar;
    job->header_bytes = recording->header_bytes;
    job->name = piped ? "standard input" : path;
    job->input = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (job->input < 0)
        command_failed(line, "%s: %s", path, strerror(errno));
    struct stat status;
    job->input_size = fstat(job->input, &status) ? 0 : (size_t)status.st_size;
    char problem[MTI_PROBLEM_SIZE];
    if (job->picture && !mti_can_save(job->picture, problem))
        command_failed(line, "%s", problem);
}

int main(int argc, char **argv)
{
    if (argc > 1 && !strcmp(argv[1], "simulate"))
        return mti_simulate(argc - 1, argv + 1);
    mti_job job = {.pfa = 1e-6};
    mti_recording recording = {.radar = MTI_UNKNOWN_RADAR};
    const char *data = NULL;
    command line = {
        .name = "weir-mti",
        .usage = "[OPTION...] RECORDING.sigmf-meta\n"
                 "simulate [OPTION...] NAME",
        .about =
            "Finds moving targets in an airborne radar's recording, and prints a row of CSV for\n"
            "each. Options that describe the radar override the metadata. With all of them,\n"
            "the recording may be -, for bare samples on standard input.",
        .options = COMMAND_OPTIONS(
            {"--pfa", "P", "false alarms per range-Doppler cell (default 1e-6)", .number = &job.pfa,
             .least = 1e-15, .most = 0.01},
            {"--picture", "FILE", "write a range-Doppler PNG, with the detections marked",
             .text = &job.picture},
            {"--data", "FILE", "read the samples from here, or from - for standard input",
             .text = &data},
            MTI_RADAR_OPTIONS(recording.radar)),
        .least_operands = 1,
        .most_operands = 1,
    };
    command_parse(&line, argc, argv);
    if (command_on_first_rank())
        open_files(&line, &job, &recording, data);
    return weir_main_with(mti_net(&job), &line.stream);
}
