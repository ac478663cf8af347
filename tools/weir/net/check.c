/* weir check: prints a net's signature, or draws it. */
#include "base/error.h"
#include "snet/net/build.h"
#include "snet/net/flow.h"
#include "snet/net/infer.h"
#include "tools/weir/command.h"
#include "tools/weir/net/program.h"

#include <stdio.h>
#include <string.h>

static const char help[] =
    "Usage: weir check NET.snet [OPTION...]\n"
    "\n"
    "Checks an S-Net program and prints its signature. NET.snet may be - for standard input.\n"
    "\n"
    "  --boxes LIB.so      also check that this library has the boxes; may be repeated\n"
    "  --format text|dot   print the signature (the default), or the net for Graphviz\n"
    "  -o, --output FILE   write to FILE in place of standard output\n";

static void print_variant(base_output *output, const struct snet_labels *variant)
{
    base_output_print(output, "{");
    for (size_t i = 0; i < variant->count; i++)
        base_output_print(output, "%s%s", i ? ", " : "", variant->names[i]);
    base_output_print(output, "}");
}

static void print_outputs(base_output *output, const struct snet_type *outputs)
{
    for (size_t i = 0; i < outputs->count; i++) {
        if (outputs->variants[i].any) {
            base_output_print(output, " ...");
            return;
        }
    }
    for (size_t i = 0; i < outputs->count; i++) {
        base_output_print(output, i ? " | " : " ");
        print_variant(output, &outputs->variants[i]);
    }
}

/* One mapping for each variant of the input, and one more for what initialisers cause. */
static int print_signature(weir_net *net, base_output *output, weir_error *error)
{
    struct snet_type inputs = {0}, outputs = {0};
    int status = snet_infer(net, &inputs, error);
    size_t mappings = inputs.count + (snet_has_source(net) || !inputs.count), work = 0;
    base_output_print(output, "net %s (", net->name);
    for (size_t i = 0; status == WEIR_OK && i < mappings; i++) {
        const struct snet_labels *input = i < inputs.count ? &inputs.variants[i] : NULL;
        status = snet_infer_outputs(net, input, &outputs, &work, error);
        if (i)
            base_output_print(output, ",\n%*s", (int)(strlen(net->name) + strlen("net  (")), "");
        if (input)
            print_variant(output, input);
        base_output_print(output, input ? " ->" : "->");
        print_outputs(output, &outputs);
    }
    base_output_print(output, ")\n");
    snet_type_clear(&inputs);
    snet_type_clear(&outputs);
    return status;
}

static int describe(weir_net *net, bool draw, const char *path, weir_error *error)
{
    base_output *output;
    int status = base_output_open(path, &output, error);
    if (status != WEIR_OK)
        return status;
    if (draw)
        program_draw(net, output);
    else
        status = print_signature(net, output, error);
    if (status == WEIR_OK)
        return base_output_commit(output, error);
    base_output_abandon(output);
    return status;
}

int command_check(int argc, char **argv, weir_error *error)
{
    enum { BOXES = 256, FORMAT };
    static const struct option options[] = {{"boxes", required_argument, NULL, BOXES},
                                            {"format", required_argument, NULL, FORMAT},
                                            {"output", required_argument, NULL, 'o'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    struct program program = {0};
    const char *format = "text", *output = NULL;
    for (int option; (option = command_next_option(argc, argv, options, error)) != -1;) {
        if (option == 'h')
            return fputs(help, stdout) < 0;
        if (option == FORMAT)
            format = optarg;
        else if (option == 'o')
            output = optarg;
        else if (option != BOXES || program_add_library(&program, optarg, error) != WEIR_OK)
            return WEIR_USAGE;
    }
    if (strcmp(format, "text") != 0 && strcmp(format, "dot") != 0)
        return base_usage(error, "--format is text or dot, not \"%s\"", format);
    if (argc - optind != 1)
        return base_usage(error, "give one .snet file");
    program.path = argv[optind];

    weir_net *net = NULL;
    int status = program_load(&program, &net, error);
    if (status == WEIR_OK)
        status = describe(net, strcmp(format, "dot") == 0, output, error);
    weir_net_free(net);
    return status;
}
