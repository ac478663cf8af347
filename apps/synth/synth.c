/* weir-synth: a pipeline with the costs that you ask for, to try out placement. */
#include "apps/synth/net.h"

#include <math.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    const char *spec = NULL, *shift = NULL;
    supply input = {0};
    command line = {
        .name = "weir-synth",
        .usage = "--stages SPEC --records N [OPTION...]",
        .about = "Runs a pipeline of set costs, and prints a digest of all that went through it.",
        .options = COMMAND_OPTIONS(
            {"--stages", "SPEC",
             "a comma list of [COUNTx]CPU_TIME:OUTPUT_BYTES,\nas in 4x200us:64k,1ms:0",
             .text = &spec, .required = true},
            {"--records", "N", "how many records to send", .integer = &input.records,
             .most = INFINITY, .required = true},
            {"--rate", "N", "send no more than N records a second", .number = &input.rate,
             .most = INFINITY},
            {"--shift", "RECORD:SPEC", "change the costs from that record on", .text = &shift}),
    };
    command_parse(&line, argc, argv);
    stage *stages;
    size_t stage_count = read_stages(&line, spec, shift, &stages);
    int status = weir_main_with(build_synth_net(stages, stage_count, &input), &line.stream);
    free(stages);
    return status;
}
