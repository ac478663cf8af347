/* The boxes of examples/local_files.c in several nets:
 *
 *   programs-local_files FORM INPUT OUTPUT [OPTION...]
 *
 * "farm" is the example as it stands. "pinned" keeps all work on the rank that read it, and
 * "replicate" has one ordered farm for all ranks. */
int example_main(int argc, char **argv);
#define main example_main
#include "examples/local_files.c" /* NOLINT(bugprone-suspicious-include) */
#undef main

static int mark(weir_call *call)
{
    return weir_emit(call, 0, weir_rank(call));
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "farm") == 0)
        return example_main(argc - 1, argv + 1);
    weir_options options = WEIR_OPTIONS_INIT;
    if (weir_options_parse(&options, &argc, argv, NULL) != WEIR_OK || argc != 4)
        return WEIR_USAGE;
    weir_net *net = weir_connect(
        strcmp(argv[1], "pinned") == 0 ? "(read .. factorise .. write) @ *"
                                       : "(read .. mark) @ * .. factorise !! * .. write !@ <rank>",
        weir_box_with(.name = "read", .signature = "-> (<n>)", .call = read_numbers,
                      .context = argv[2], .flags = WEIR_BLOCKING),
        weir_box("mark", "() -> (<rank>)", mark),
        weir_box("factorise", "(<n>) -> (line)", factorise),
        weir_box_with(.name = "write", .signature = "(line) ->", .call = write_line,
                      .context = argv[3], .state_size = sizeof(FILE *), .create = create_output,
                      .finish = flush_output, .destroy = close_output));
    return weir_main_with(net, &options);
}
