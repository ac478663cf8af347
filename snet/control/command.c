#include "snet/control/command.h"

#include "base/error.h"
#include "base/number.h"
#include "base/suggest.h"
#include "snet/control/status.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\r\n"

enum need { NO, OPTIONAL, REQUIRED };

static const struct verb {
    const char *name, *operands;
    enum { LOOK, DRAIN, CHECKPOINT, SUSPEND, STEER } kind;
    enum snet_request request;
    enum need task, rank;
} verbs[] = {
    {"status", "", LOOK, 0, NO, NO},
    {"drain", "", DRAIN, 0, NO, NO},
    {"checkpoint", "", CHECKPOINT, 0, NO, NO},
    {"suspend", "", SUSPEND, 0, NO, NO},
    {"move", " TASK RANK", STEER, SNET_MOVE_TASK, REQUIRED, REQUIRED},
    {"pin", " TASK [RANK]", STEER, SNET_PIN_TASK, REQUIRED, OPTIONAL},
    {"unpin", " TASK", STEER, SNET_UNPIN_TASK, REQUIRED, NO},
    {"remap", "", STEER, SNET_REMAP_NOW, NO, NO},
    {"empty", " RANK", STEER, SNET_EMPTY_RANK, NO, REQUIRED},
    {"refill", " RANK", STEER, SNET_REFILL_RANK, NO, REQUIRED},
};

static char *trim(char *text)
{
    text += strspn(text, BLANKS);
    for (size_t end = strlen(text); end > 0 && strchr(BLANKS, text[end - 1]);)
        text[--end] = '\0';
    return text;
}

static const struct verb *find_verb(const char *name, weir_error *error)
{
    base_suggestion suggestion = {.typed = name};
    for (const struct verb *verb = verbs; verb < verbs + sizeof verbs / sizeof *verbs; verb++) {
        if (strcmp(name, verb->name) == 0)
            return verb;
        base_suggest_offer(&suggestion, verb->name);
    }
    base_usage(error, "unknown command \"%.64s\"%s", name, base_did_you_mean(suggestion.best).text);
    return NULL;
}

/* Cuts a rank, spelt "2" or "n2", off the end. What is left is a task's name, blanks and all. */
static int take_rank(const struct verb *verb, char *operands)
{
    char *word = operands + strlen(operands);
    while (word > operands && !strchr(BLANKS, word[-1]))
        word--;
    int64_t rank;
    if (verb->rank == NO || (verb->task && word == operands) ||
        !base_parse_integer(word + (*word == 'n'), 0, INT_MAX, &rank))
        return -1;
    *word = '\0';
    return (int)rank;
}

static int refuse_other_rank(weir_error *error)
{
    return base_usage(error, "only rank 0 can watch or steer a run");
}

static int request_checkpoint(const struct snet_control *control, bool suspend, weir_error *error)
{
    if (!control->balancer)
        return refuse_other_rank(error);
    if (!control->core->options.checkpoint)
        return base_usage(error, "the program was started without --checkpoint");
    if (snet_is_draining(control->drain))
        return base_usage(error, "the run is draining, and takes no more checkpoints");
    snet_request_checkpoint(control->checkpoints, suspend);
    return WEIR_OK;
}

static int carry_out(const struct snet_control *control, char *line, weir_error *error)
{
    char *name = trim(line), *operands = name + strcspn(name, BLANKS);
    if (*operands)
        *operands++ = '\0';
    const struct verb *verb = find_verb(name, error);
    if (!verb)
        return WEIR_USAGE;
    int rank = take_rank(verb, operands);
    const char *task = trim(operands);
    if ((verb->rank == REQUIRED && rank < 0) || (verb->task == REQUIRED) != (*task != '\0'))
        return base_usage(error, "the command is: %s%s", verb->name, verb->operands);
    if (verb->kind == DRAIN)
        snet_request_drain(control->drain);
    if (verb->kind == CHECKPOINT || verb->kind == SUSPEND)
        return request_checkpoint(control, verb->kind == SUSPEND, error);
    if (verb->kind != STEER)
        return WEIR_OK;
    return control->balancer
               ? snet_balancer_request(control->balancer, verb->request, task, rank, error)
               : refuse_other_rank(error);
}

int snet_obey(const struct snet_control *control, const char *command, json_t **reply,
              weir_error *error)
{
    char line[SNET_LONGEST_COMMAND + 1];
    if (reply)
        *reply = NULL;
    if (strlen(command) > SNET_LONGEST_COMMAND)
        return base_usage(error, "a command has at most %d bytes", SNET_LONGEST_COMMAND);
    memcpy(line, command, strlen(command) + 1);
    /* Before the command, which may end the run and with it the chance to start watching. */
    int status = !reply              ? WEIR_OK
                 : control->balancer ? snet_balancer_start(control->balancer, error)
                                     : refuse_other_rank(error);
    if (status == WEIR_OK)
        status = carry_out(control, line, error);
    return status == WEIR_OK && reply ? snet_status(control, reply, error) : status;
}

char *snet_reply_line(json_t *reply)
{
    const size_t flags = JSON_COMPACT | JSON_REAL_PRECISION(9);
    size_t size = json_dumpb(reply, NULL, 0, flags);
    char *line = size ? malloc(size + 2) : NULL;
    if (line && json_dumpb(reply, line, size, flags) == size) {
        memcpy(line + size, "\n", 2);
    } else {
        free(line);
        line = NULL;
    }
    json_decref(reply);
    return line;
}
