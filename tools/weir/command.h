/* What the subcommands of `weir` share. */
#ifndef TOOLS_WEIR_COMMAND_H
#define TOOLS_WEIR_COMMAND_H

#include <getopt.h>
#include <weir/status.h>

/* A subcommand finds its own name in argv[0] and returns the exit status. If that is not WEIR_OK,
 * main prints the message in `error`, unless it was left empty. */
typedef int command_function(int argc, char **argv, weir_error *error);

#define COMMAND(name, summary) command_function command_##name;
#include "tools/weir/commands.def"
#undef COMMAND

/* getopt_long for a subcommand. Returns the next option's value, -1 after the last, or '?' with a
 * message in `error`. Options whose value is a letter have that short form too. */
int command_next_option(int argc, char **argv, const struct option *options, weir_error *error);

/* Prints a warning. Its type suits the `warn` member of the library's options. */
void command_warn(const char *message, void *unused);

#endif
