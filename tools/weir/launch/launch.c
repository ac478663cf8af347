/* weir launch: runs a program under mpirun, with the options that a stream program needs. */
#include "base/error.h"
#include "base/number.h"
#include "tools/weir/command.h"
#include "tools/weir/launch/job.h"
#include "tools/weir/launch/link.h"
#include "tools/weir/launch/streams.h"
#include "tools/weir/launch/supervisor.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_RANKS = 65536, MOST_RESTARTS = 1000000 };

/* In seconds. The first is that of a stream program, and beyond the second TCP's timers overflow.
 */
enum { DEFAULT_SILENCE_LIMIT = 60, LONGEST_SILENCE_LIMIT = 1000000 };

static const char HELP[] =
    "Usage: weir launch (-n RANKS | --hosts A,B,...) [OPTION...] -- PROGRAM [ARGUMENT...]\n"
    "\n"
    "Runs PROGRAM under Open MPI's mpirun, version 4 or 5. Ranks are not bound to cores, and all\n"
    "get the WEIR_* variables. SIGINT, SIGTERM and SIGHUP cancel the job, SIGUSR1 drains it, and\n"
    "SIGUSR2 suspends it. The exit status is the program's.\n"
    "\n"
    "  -n, --ranks RANKS    start this many ranks on this machine or, within a batch job, spread\n"
    "                       over its nodes\n"
    "  --hosts A,B,...      start a rank for each name; the first has the input and the output\n"
    "  --restarts N         start the job again, up to N times, when a rank is killed or a host\n"
    "                       falls silent; give PROGRAM --checkpoint DIR, so that it resumes\n"
    "  --interface NET      talk only over this interface or subnet, as in eth1 or 10.0.0.0/24\n"
    "  -x, --export NAME    give this environment variable to all hosts too; may be repeated\n"
    "  -v, --verbose        show the mpirun command, and all that mpirun has to say\n"
    "  -h, --help           show this help\n";

static int parse_hosts(struct launch *launch, weir_error *error)
{
    for (const char *name = launch->hosts;; name++) {
        int length = (int)strcspn(name, ",");
        if (length == 0 || *name == '-' || (int)strcspn(name, ": \t\n") < length)
            return base_usage(error,
                              "--hosts: \"%.*s\" is not a host's name; write them as in a,b,b, "
                              "once for each rank",
                              length, name);
        launch->ranks++;
        name += length;
        if (!*name)
            return WEIR_OK;
    }
}

static int add_export(struct launch *launch, const char *name, weir_error *error)
{
    if (strchr(name, '=') || !getenv(name))
        return base_usage(error, "--export: no environment variable is named \"%s\"", name);
    launch->exports[launch->export_count++] = name;
    return WEIR_OK;
}

/* The value that a stream program would take for an option, or NULL. */
static const char *program_option(char *const *words, const char *option, const char *variable)
{
    const char *value = getenv(variable);
    size_t length = strlen(option);
    for (; *words; words++)
        if (strncmp(*words, option, length) == 0 && (*words)[length] == '=')
            value = *words + length + 1;
        else if (strcmp(*words, option) == 0)
            value = words[1];
    return value && *value ? value : NULL;
}

/* A wrong value is for the program to refuse. */
static void read_program_options(struct launch *launch)
{
    const char *text = program_option(launch->program, "--silence-limit", "WEIR_SILENCE_LIMIT");
    double limit;
    if (!text || !base_parse_time(text, &limit))
        limit = text && strcmp(text, "off") == 0 ? INFINITY : DEFAULT_SILENCE_LIMIT;
    launch->silence_limit =
        limit > LONGEST_SILENCE_LIMIT ? INFINITY : fmax(limit, LINK_LEAST_LIMIT);
    launch->has_checkpoints = program_option(launch->program, "--checkpoint", "WEIR_CHECKPOINT");
    if (launch->restarts > 0 && !launch->has_checkpoints)
        fputs("weir launch: warning: the program has no --checkpoint DIR, so each restart starts "
              "from the beginning\n",
              stderr);
}

/* Leaves `program` NULL after --help. */
static int parse(int argc, char **argv, struct launch *launch, weir_error *error)
{
    enum { HOSTS = 256, INTERFACE, RESTARTS };
    static const struct option options[] = {{"ranks", required_argument, NULL, 'n'},
                                            {"hosts", required_argument, NULL, HOSTS},
                                            {"interface", required_argument, NULL, INTERFACE},
                                            {"restarts", required_argument, NULL, RESTARTS},
                                            {"export", required_argument, NULL, 'x'},
                                            {"verbose", no_argument, NULL, 'v'},
                                            {"help", no_argument, NULL, 'h'},
                                            {0}};
    /* Options end at the first other word, so those of the program are never taken. */
    while (optind < argc && argv[optind][0] == '-' && argv[optind][1]) {
        int option = command_next_option(argc, argv, options, error);
        if (option == -1)
            break;
        if (option == 'h') {
            fputs(HELP, stdout);
            return WEIR_OK;
        }
        if (option == '?' || (option == 'x' && add_export(launch, optarg, error)))
            return WEIR_USAGE;
        if (option == 'n' && !base_parse_integer(optarg, 1, MOST_RANKS, &launch->ranks))
            return base_usage(error, "-n takes a number of ranks from 1 to %d, not \"%s\"",
                              MOST_RANKS, optarg);
        if (option == RESTARTS && !base_parse_integer(optarg, 0, MOST_RESTARTS, &launch->restarts))
            return base_usage(error, "--restarts takes a number from 0 to %d, not \"%s\"",
                              MOST_RESTARTS, optarg);
        launch->hosts = option == HOSTS ? optarg : launch->hosts;
        launch->interface = option == INTERFACE ? optarg : launch->interface;
        launch->verbose |= option == 'v';
    }
    if (!launch->ranks == !launch->hosts)
        return base_usage(error, "give either -n RANKS or --hosts A,B,...");
    if (optind == argc)
        return base_usage(error, "name the program to run, after --");
    launch->program = argv + optind;
    read_program_options(launch);
    return launch->hosts ? parse_hosts(launch, error) : WEIR_OK;
}

static int parse_and_run(int argc, char **argv, int *exit_status, weir_error *error)
{
    struct launch launch = {.exports = calloc(argc, sizeof *launch.exports), .restarts = -1};
    int status = launch.exports ? parse(argc, argv, &launch, error) : base_no_memory(error);
    if (status == WEIR_OK && launch.program)
        status = job_run(&launch, exit_status, error);
    free(launch.exports);
    return status;
}

int command_launch(int argc, char **argv, weir_error *error)
{
    if (argc > 3 && strcmp(argv[1], STREAMS_OPTION) == 0) {
        if (streams_take(argv[2], error))
            return WEIR_FAILED;
        execvp(argv[3], argv + 3);
        return base_fail(error, "%s: cannot run: %s", argv[3], strerror(errno));
    }
    int exit_status = 0;
    int status = argc > 2 && strcmp(argv[1], SUPERVISOR_OPTION) == 0
                     ? supervisor_run(argv + 2, &exit_status, error)
                     : parse_and_run(argc, argv, &exit_status, error);
    /* A command can return only Weir's own statuses. */
    if (status == WEIR_OK && exit_status != 0)
        exit(exit_status);
    return status;
}
