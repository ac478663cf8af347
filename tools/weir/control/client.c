#include "tools/weir/control/client.h"

#include "base/error.h"
#include "snet/control/socket.h"

#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

enum { PATIENCE = 20 }; /* seconds */

struct reading {
    int connection, failure;
    bool has_line;
};

static size_t read_line(void *buffer, size_t size, void *context)
{
    struct reading *reading = context;
    ssize_t got = 0;
    while (!reading->has_line && (got = recv(reading->connection, buffer, size, 0)) < 0 &&
           errno == EINTR)
        ;
    if (got < 0)
        reading->failure = errno;
    if (got <= 0)
        return 0;
    reading->has_line = memchr(buffer, '\n', (size_t)got);
    return (size_t)got;
}

static int take_reply(const char *path, int connection, json_t **reply, weir_error *error)
{
    struct reading reading = {.connection = connection};
    *reply = json_load_callback(read_line, &reading, 0, NULL);
    if (reading.failure == EAGAIN)
        return base_fail(error, "%s: the program has not answered for %d s", path, PATIENCE);
    if (!reading.has_line) {
        base_fail(error, "%s: the program ended without answering", path);
        return WEIR_END;
    }
    if (*control_text(*reply, "error")) {
        base_fail(error, "%s", control_text(*reply, "error"));
        return control_number(*reply, "status") == WEIR_USAGE ? WEIR_USAGE : WEIR_FAILED;
    }
    if (strcmp(control_text(*reply, "format"), "weir-summary/1") != 0)
        return base_fail(error, "%s: the answer is not that of a Weir program", path);
    return WEIR_OK;
}

int control_ask(const char *path, const char *command, json_t **status, weir_error *error)
{
    int connection;
    *status = NULL;
    if (snet_connect(path, PATIENCE, &connection, error))
        return WEIR_END;
    /* If this fails, so will the reading, which knows better why. */
    struct iovec parts[] = {{(char *)command, strlen(command)}, {"\n", 1}};
    sendmsg(connection, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_NOSIGNAL);
    int result = take_reply(path, connection, status, error);
    close(connection);
    if (result != WEIR_OK) {
        json_decref(*status);
        *status = NULL;
    }
    return result;
}

double control_number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

const char *control_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}
