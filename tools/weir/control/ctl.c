/* weir ctl: sends a running program one command, and says what came of it. */
#include "base/clock.h"
#include "base/error.h"
#include "base/json.h"
#include "snet/control/command.h"
#include "tools/weir/command.h"
#include "tools/weir/control/client.h"

#include <stdio.h>
#include <string.h>

enum { LOOK_TIME = 50 * BASE_MS, ROUND_PATIENCE = 30 };

static const char help[] =
    "Usage: weir ctl SOCKET COMMAND [OPTION...]\n"
    "\n"
    "Steers a program that was started with --control SOCKET. A rank is written 2 or n2.\n"
    "\n"
    "  status              print its figures as JSON\n"
    "  move TASK RANK      move a task; a later remapping may move it again\n"
    "  pin TASK [RANK]     keep a task on that rank, or where it is\n"
    "  unpin TASK          let it move again\n"
    "  remap               take the best placement now, however small the gain\n"
    "  empty RANK          move every task that can move off a rank, and keep it so\n"
    "  refill RANK         use that rank again\n"
    "  drain               stop the sources, finish what they have sent, and end with success\n"
    "  checkpoint          take a checkpoint now, if the program has --checkpoint\n"
    "  suspend             take one and stop, with the status 75\n"
    "\n"
    "  -n, --no-wait       return as soon as the command is accepted\n";

static void pause_briefly(void)
{
    struct timespec pause = base_timespec(LOOK_TIME);
    nanosleep(&pause, NULL);
}

static int await_end(const char *path, json_t *status, weir_error *error)
{
    int result = WEIR_OK;
    json_incref(status);
    while (result == WEIR_OK && strcmp(control_text(status, "state"), "failed") != 0 &&
           strcmp(control_text(status, "state"), "done") != 0) {
        json_decref(status);
        pause_briefly();
        result = control_ask(path, "status", &status, error);
    }
    if (result == WEIR_OK && strcmp(control_text(status, "state"), "failed") == 0)
        result = base_fail(error, "%s: the run has failed", path);
    json_decref(status);
    return result == WEIR_END ? WEIR_OK : result;
}

/* A run that is suspended soon closes its socket. */
static int await_checkpoint(const char *path, json_t *status, bool suspends, weir_error *error)
{
    int result = WEIR_OK;
    json_incref(status);
    const char *cause = "";
    while (result == WEIR_OK && strcmp(control_text(status, "state"), "suspended") != 0) {
        const char *state = control_text(status, "state");
        bool pending = json_is_true(json_object_get(status, "checkpoint_pending"));
        if (!pending && (*(cause = control_text(status, "checkpoint_error")) || !suspends))
            break;
        if (strcmp(state, "failed") == 0 || strcmp(state, "done") == 0) {
            result = WEIR_END;
            suspends = false;
            break;
        }
        json_decref(status);
        pause_briefly();
        result = control_ask(path, "status", &status, error);
    }
    if (*cause)
        result = base_fail(error, "%s: the checkpoint could not be written: %s", path, cause);
    json_decref(status);
    if (result == WEIR_END)
        return suspends ? WEIR_OK
                        : base_fail(error, "%s: the run ended before the checkpoint", path);
    return result;
}

static double rounds_of(const json_t *status)
{
    return control_number(json_object_get(status, "control"), "rounds");
}

/* A command is planned in one of the next two rounds, and its moves end before a later one. */
static int await_moves(const char *path, json_t **status, weir_error *error)
{
    double settled = rounds_of(*status) + 3;
    int64_t start = base_now();
    while (rounds_of(*status) < settled || json_is_true(json_object_get(*status, "moving"))) {
        if (base_now() - start > ROUND_PATIENCE * (int64_t)BASE_SECOND)
            return base_fail(error, "the command stands, but tasks are still moving after %d s",
                             ROUND_PATIENCE);
        json_decref(*status);
        pause_briefly();
        int result = control_ask(path, "status", status, error);
        if (result == WEIR_END)
            return base_fail(error, "the command was accepted, but then the run ended");
        if (result != WEIR_OK)
            return result;
    }
    return WEIR_OK;
}

static void print_changes(const json_t *before, const json_t *after)
{
    const char *task;
    json_t *node;
    json_object_foreach(json_object_get(after, "placement"), task, node)
    {
        const char *was = control_text(json_object_get(before, "placement"), task);
        if (*was && json_is_string(node) && strcmp(was, json_string_value(node)) != 0)
            printf("%s: %s -> %s\n", task, was, json_string_value(node));
    }
}

static void warn_of_stayers(const json_t *status)
{
    const json_t *nodes = json_object_get(status, "nodes"),
                 *tasks = json_object_get(status, "tasks");
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        const json_t *node = json_array_get(nodes, i);
        for (size_t k = 0;
             json_is_true(json_object_get(node, "emptied")) && k < json_array_size(tasks); k++) {
            const json_t *task = json_array_get(tasks, k);
            if (strcmp(control_text(task, "node"), control_text(node, "name")) == 0)
                fprintf(stderr,
                        "weir ctl: %s stays on %s: it is pinned, or cannot save its state\n",
                        control_text(task, "name"), control_text(node, "name"));
        }
    }
}

static int steer(const char *path, const char *command, bool emptying, weir_error *error)
{
    json_t *before, *after = NULL;
    int result = control_ask(path, "status", &before, error);
    if (result == WEIR_OK && (result = control_ask(path, command, &after, error)) == WEIR_OK)
        result = await_moves(path, &after, error);
    if (result == WEIR_OK)
        print_changes(before, after);
    if (result == WEIR_OK && emptying)
        warn_of_stayers(after);
    json_decref(before);
    json_decref(after);
    return result;
}

static bool has_verb(const char *command, const char *verb)
{
    command += strspn(command, " \t");
    return strcspn(command, " \t") == strlen(verb) && strncmp(command, verb, strlen(verb)) == 0;
}

static int send_command(const char *path, const char *command, bool waits, weir_error *error)
{
    bool saves = has_verb(command, "checkpoint") || has_verb(command, "suspend");
    if (waits && !saves && !has_verb(command, "status") && !has_verb(command, "drain"))
        return steer(path, command, has_verb(command, "empty"), error);
    json_t *status;
    int result = control_ask(path, command, &status, error);
    if (result == WEIR_OK && has_verb(command, "status"))
        result = base_json_write("-", status, error);
    else if (result == WEIR_OK && waits)
        result = saves ? await_checkpoint(path, status, has_verb(command, "suspend"), error)
                       : await_end(path, status, error);
    json_decref(status);
    return result;
}

static int join_words(char **words, int count, char *line, weir_error *error)
{
    size_t length = 0;
    for (int i = 0; i < count; i++) {
        if (length + strlen(words[i]) > SNET_LONGEST_COMMAND || strchr(words[i], '\n'))
            return base_usage(error, "a command is one line of at most %d bytes",
                              SNET_LONGEST_COMMAND);
        length += (size_t)sprintf(line + length, "%s ", words[i]);
    }
    line[length - 1] = '\0';
    return WEIR_OK;
}

int command_ctl(int argc, char **argv, weir_error *error)
{
    static const struct option own[] = {
        {"no-wait", no_argument, NULL, 'n'}, {"help", no_argument, NULL, 'h'}, {0}};
    bool waits = true;
    for (int option; (option = command_next_option(argc, argv, own, error)) != -1; waits = false) {
        if (option == 'h')
            return fputs(help, stdout) < 0;
        if (option != 'n')
            return WEIR_USAGE;
    }
    if (argc - optind < 2)
        return base_usage(error, "give the program's socket and a command");
    char line[SNET_LONGEST_COMMAND + 2];
    int result = join_words(argv + optind + 1, argc - optind - 1, line, error);
    return result == WEIR_OK ? send_command(argv[optind], line, waits, error) : result;
}
