/* The `weir` command: finds the subcommand and reports how it ended. */
#include "base/suggest.h"
#include "tools/weir/command.h"

#include <stdio.h>
#include <string.h>

static const struct command {
    const char *name;
    const char *summary;
    command_function *run;
} commands[] = {
#define COMMAND(name, summary) {#name, summary, command_##name},
#include "tools/weir/commands.def"
#undef COMMAND
    {NULL, NULL, NULL}};

static void print_help(FILE *stream)
{
    fputs("Usage: weir COMMAND [ARGUMENT...]\n\nCommands:\n", stream);
    for (const struct command *command = commands; command->name; command++)
        fprintf(stream, "  %-8s%s\n", command->name, command->summary);
    fputs("\n`weir COMMAND --help` describes one. `weir --version` prints the version.\n", stream);
}

static int run(const struct command *command, int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "--version") == 0) {
        printf("weir %s\n", weir_version());
        return WEIR_OK;
    }
    weir_error error = {""};
    int status = command->run(argc, argv, &error);
    if (status != WEIR_OK && error.message[0]) {
        fprintf(stderr, "weir %s: %s\n", command->name, error.message);
        if (status == WEIR_USAGE)
            fprintf(stderr, "Try `weir %s --help`.\n", command->name);
    }
    return status > WEIR_USAGE && status != WEIR_SUSPENDED ? WEIR_FAILED : status;
}

static int dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_help(stderr);
        return WEIR_USAGE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("weir %s\n", weir_version());
        return WEIR_OK;
    }
    if (strcmp(argv[1], "help") == 0 && argc > 2)
        return dispatch(3, (char *[]){argv[0], argv[2], "--help", NULL});
    if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
        print_help(stdout);
        return WEIR_OK;
    }
    base_suggestion suggestion = {.typed = argv[1]};
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(argv[1], command->name) == 0)
            return run(command, argc - 1, argv + 1);
        base_suggest_offer(&suggestion, command->name);
    }
    fprintf(stderr, "weir: unknown command \"%s\"%s\nTry `weir --help`.\n", argv[1],
            base_did_you_mean(suggestion.best).text);
    return WEIR_USAGE;
}

int main(int argc, char **argv)
{
    int status = dispatch(argc, argv);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == WEIR_OK) {
        perror("weir: standard output: cannot write");
        return WEIR_FAILED;
    }
    return status;
}
