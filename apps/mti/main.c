/* weir-mti: the command line. */
#include "apps/common/resume.h"
#include "open.h"
#include "options.h"
#include "save.h"
#include "simulate.h"

#include <string.h>

int main(int argc, char **argv)
{
    if (argc > 1 && !strcmp(argv[1], "simulate"))
        return mti_simulate(argc - 1, argv + 1);
    mti_job job = {.pfa = 1e-6, .recording = MTI_UNKNOWN_RECORDING};
    const char *data = NULL, *member = NULL;
    command line = {
        .name = "weir-mti",
        .usage = "[OPTION...] RECORDING.sigmf-meta\n"
                 "[OPTION...] ARCHIVE.sigmf\n"
                 "simulate [OPTION...] NAME",
        .about =
            "Finds moving targets in an airborne radar's recording, and prints a row of CSV for\n"
            "each. Options that describe the radar override the metadata. With all of them,\n"
            "the recording may be -, for bare samples on standard input.",
        .options = COMMAND_OPTIONS(
            {"--pfa", "P", "false alarms per range-Doppler cell (default 1e-6)", .number = &job.pfa,
             .least = 1e-15, .most = 0.01},
            {"--picture", "FILE", "write a range-Doppler PNG, with the detections marked",
             .text = &job.picture, .may_change = true},
            {"--data", "FILE", "read the samples from here, or from - for standard input",
             .text = &data},
            {"--recording", "NAME", "which one, of several in an archive", .text = &member},
            {"--captures", MTI_CAPTURE_RULES,
             "each capture follows the last as core:global_index says\n(the default), without "
             "loss, or as a new interval",
             .choice = &job.recording.layout.rule},
            {"--skip-samples", "N", "the first pulse starts this many samples in",
             .integer = &job.recording.layout.skipped, .most = 1e15},
            MTI_RADAR_OPTIONS(job.recording.radar)),
        .least_operands = 1,
        .most_operands = 1,
    };
    command_parse(&line, argc, argv);
    command_prepare(&line);
    if (command_on_first_rank()) {
        char problem[MTI_PROBLEM_SIZE];
        job.number = resume_job(&line);
        mti_job_open(&job, &line, data, member);
        if (job.picture && !mti_can_save(job.picture, problem))
            command_failed(&line, "%s", problem);
    }
    int status = command_run(&line, mti_net(&job));
    mti_job_close(&job);
    return status;
}
