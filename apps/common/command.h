/* The command line of an application, from a table:
 *
 *   int64_t rounds = 3;
 *   command line = {
 *       .name = "weir-x",
 *       .usage = "[OPTION...] FILE...",
 *       .about = "Does something to each file.",
 *       .options = COMMAND_OPTIONS({"--rounds", "N", "how often (default 3)", .integer = &rounds}),
 *       .least_operands = 1,
 *       .most_operands = COMMAND_ANY,
 *   };
 *   command_parse(&line, argc, argv);
 *   return weir_main_with(build_net(line.operands, rounds), &line.stream);
 *
 * Options and operands mix freely until "--". A value follows its option, or an "=" within it. */
#ifndef APPS_COMMON_COMMAND_H
#define APPS_COMMON_COMMAND_H

#include <limits.h>
#include <stdbool.h>
#include <weir/weir.h>

/* The values of an option that may be repeated. The caller frees `items`. */
typedef struct command_list {
    const char **items;
    size_t count;
} command_list;

typedef struct command_option {
    const char *name;  /* "--rounds" */
    const char *value; /* "N", for the help; NULL for a flag */
    const char *help;  /* may have several lines */

    /* Where the value goes: set exactly one. It is left alone if the option is not given. */
    bool *flag;
    const char **text;
    command_list *list;
    int *choice; /* the position of the word in `value`, which reads "ecb|ctr|cbc" */
    int64_t *integer;
    double *number;
    size_t *size;    /* with k, M or G */
    double *seconds; /* with ns, us, ms or s */

    double least, most; /* the range of the last four, unless both are 0; `most` may be INFINITY */
    bool required;
    bool may_change; /* between a checkpoint and the run that resumes from it */
} command_option;

/* A table of up to 64 options. */
#define COMMAND_OPTIONS(...) ((const command_option[]){__VA_ARGS__, {0}})
#define COMMAND_ANY INT_MAX

typedef struct command {
    const char *name;
    const char *usage; /* what follows the name; one line for each form */
    const char *about;
    const command_option *options; /* or NULL */
    int least_operands, most_operands;

    /* Filled by command_parse. */
    weir_options stream;
    char **operands; /* within argv, and ended by NULL */
    int operand_count;

    /* Filled by resume_add_input. */
    char **inputs;
    size_t input_count, input_capacity;
} command;

/* Returns only if there is work to do: exits with 0 after --help or --version, and with 2 after a
 * mistake. */
void command_parse(command *line, int argc, char **argv);

/* For a program that reads files of settings before its run. Between these calls there is no run to
 * drain, and a file may be a named pipe with no writer, so SIGUSR1 ends the program with a message
 * and status 1. command_run then runs the net, and returns the exit status. */
void command_prepare(const command *line);
int command_run(const command *line, weir_net *net);

/* Adds `text` to a hash. Checkpoints hold its results, so it must not change. */
uint64_t command_hash(uint64_t hash, const char *text);

/* Reports wrong usage that the table cannot express, and exits with 2. */
_Noreturn void command_misused(const command *line, const char *format, ...) WEIR_PRINTF(2, 3);

/* Reports a failure before the net has started, and exits with 1. */
_Noreturn void command_failed(const command *line, const char *format, ...) WEIR_PRINTF(2, 3);

/* This process's rank, and the number of ranks or 0 if the launcher does not tell it. */
int command_rank(void);
int command_ranks(void);

/* Whether this process runs alone or is rank 0, which has the input files and the output. */
bool command_on_first_rank(void);

#endif
