/* weir launch: runs a program under mpirun, with the options that a stream program needs. */
#include "base/error.h"
#include "base/number.h"
#include "tools/weir/command.h"
#include "tools/weir/launch/job.h"
#include "tools/weir/launch/streams.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_RANKS = 65536 };

static const char HELP[] =
    "Usage: weir launch (-n RANKS | --hosts A,B,...) [OPTION...] -- PROGRAM [ARGUMENT...]\n"
    "\n"
    "Runs PROGRAM under Open MPI's mpirun, version 4 or 5. Ranks are not bound to cores, and all\n"
    "get the WEIR_* variables. SIGINT, SIGTERM and SIGHUP cancel the job, and SIGUSR1 drains it.\n"
    "The exit status is the program's.\n"
    "\n"
    "  -n, --ranks RANKS    start this many ranks on this machine or, within a batch job, spread\n"
    "                       over its nodes\n"
    "  --hosts A,B,...      start a rank for each name; the first has the input and the output\n"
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

/* Leaves `program` NULL after --help. */
static int parse(int argc, char **argv, struct launch *launch, weir_error *error)
{
    enum { HOSTS = 256, INTERFACE };
    static const struct option options[] = {{"ranks", required_argument, NULL, 'n'},
                                            {"hosts", required_argument, NULL, HOSTS},
                                            {"interface", required_argument, NULL, INTERFACE},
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
        launch->hosts = option == HOSTS ? optarg : launch->hosts;
        launch->interface = option == INTERFACE ? optarg : launch->interface;
        launch->verbose |= option == 'v';
    }
    if (!launch->ranks == !launch->hosts)
        return base_usage(error, "give either -n RANKS or --hosts A,B,...");
    if (optind == argc)
        return base_usage(error, "name the program to run, after --");
    launch->program = argv + optind;
    return launch->hosts ? parse_hosts(launch, error) : WEIR_OK;
}

int command_launch(int argc, char **argv, weir_error *error)
{
    if (argc > 3 && strcmp(argv[1], STREAMS_OPTION) == 0) {
        if (streams_take(argv[2], error))
            return WEIR_FAILED;
        execvp(argv[3], argv + 3);
        return base_fail(error, "%s: cannot run: %s", argv[3], strerror(errno));
    }
    struct launch launch = {.exports = calloc(argc, sizeof *launch.exports)};
    int status = launch.exports ? parse(argc, argv, &launch, error) : base_no_memory(error);
    int exit_status = 0;
    if (status == WEIR_OK && launch.program)
        status = job_run(&launch, &exit_status, error);
    free(launch.exports);
    /* A command can return only Weir's own statuses. */
    if (status == WEIR_OK && exit_status != 0)
        exit(exit_status);
    return status;
}
