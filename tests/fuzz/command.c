/* A control command makes one well-formed request, or none and a message. The functions that would
 * act on a run are replaced by ones that check what they are given. */
// Links: snet/control/command.c
#include "target.h"

#include "snet/control/command.h"
#include "snet/control/status.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static const char *command;
static int requests;

int snet_balancer_request(struct snet_balancer *balancer, enum snet_request request,
                          const char *task, int rank, weir_error *error)
{
    (void)balancer;
    (void)error;
    bool of_rank = request == SNET_EMPTY_RANK || request == SNET_REFILL_RANK;
    assert(strstr(command, task) && !*task == (of_rank || request == SNET_REMAP_NOW));
    assert(!*task || (!strchr(" \t\r\n", *task) && !strchr(" \t\r\n", task[strlen(task) - 1])));
    if (request != SNET_PIN_TASK)
        assert((rank >= 0) == (of_rank || request == SNET_MOVE_TASK));
    assert(rank >= -1);
    requests++;
    return WEIR_OK;
}

void snet_request_drain(struct snet_drain *drain)
{
    (void)drain;
    assert(strstr(command, "drain"));
    requests++;
}

bool snet_is_draining(const struct snet_drain *drain)
{
    (void)drain;
    return false;
}

void snet_request_checkpoint(struct snet_checkpoints *checkpoints, bool suspend)
{
    (void)checkpoints;
    assert(strstr(command, suspend ? "suspend" : "checkpoint"));
    requests++;
}

int snet_balancer_start(struct snet_balancer *balancer, weir_error *error)
{
    (void)balancer;
    (void)error;
    return WEIR_OK;
}

int snet_status(const struct snet_control *control, json_t **status, weir_error *error)
{
    (void)control;
    (void)error;
    *status = json_pack("{s:o?}", "command", json_string(command));
    return WEIR_OK;
}

void fuzz(const char *data, size_t size)
{
    static max_align_t balancer;
    static struct snet_core core = {.options.checkpoint = "folder"};
    const struct snet_control control = {.core = &core,
                                         .balancer = (struct snet_balancer *)&balancer};
    char *text = strndup(data, size);
    command = text;
    requests = 0;
    json_t *reply;
    weir_error error = {""};
    if (snet_obey(&control, command, &reply, &error) == WEIR_OK) {
        assert(requests == (strncmp(text + strspn(text, " \t\r\n"), "status", 6) != 0));
        char *line = snet_reply_line(reply);
        assert(line && strchr(line, '\n') == line + strlen(line) - 1);
        free(line);
    } else {
        assert(requests == 0 && !reply && error.message[0]);
    }
    free(text);
}
