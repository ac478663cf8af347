#include "snet/control/server.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/control/command.h"
#include "snet/control/socket.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

enum { SEATS = 32, ACCEPT_PAUSE = 10 * BASE_MS };

struct client {
    int socket; /* -1 for a free seat */
    int64_t last_active;
    bool ended; /* nothing more will be read from it */
    char *reply;
    size_t reply_size, sent, received;
    char input[SNET_LONGEST_COMMAND + 2];
};

struct snet_server {
    const struct snet_control *control;
    struct snet_listener listener;
    int closing; /* an eventfd */
    bool started;
    pthread_t thread;
    struct client clients[SEATS];
};

static void dismiss(struct client *client)
{
    if (client->socket >= 0)
        close(client->socket);
    free(client->reply);
    *client = (struct client){.socket = -1};
}

/* The message may quote the command, or be cut short, so it need not be UTF-8. */
static json_t *refusal(int status, weir_error *error)
{
    json_t *message = json_string(error->message);
    for (char *c = error->message; !message && *c; c++)
        *c = *c & 0x80 ? '?' : *c;
    return json_pack("{so si}", "error", message ? message : json_string(error->message), "status",
                     status);
}

/* The length of the first command, if all of it has come. One that fills the input is too long. */
static bool has_command(const struct client *client, size_t *length)
{
    const char *end = memchr(client->input, '\n', client->received);
    *length = end ? (size_t)(end - client->input) : client->received;
    return end || *length > SNET_LONGEST_COMMAND || (client->ended && *length);
}

static bool answer(const struct snet_control *control, struct client *client, size_t length)
{
    json_t *reply = NULL;
    weir_error error;
    client->input[length] = '\0';
    int status = memchr(client->input, '\0', length)
                     ? base_usage(&error, "a command is a line of text")
                     : snet_obey(control, client->input, &reply, &error);
    client->reply = snet_reply_line(status == WEIR_OK ? reply : refusal(status, &error));
    client->reply_size = client->reply ? strlen(client->reply) : 0;
    client->sent = 0;
    client->ended |= length > SNET_LONGEST_COMMAND;
    size_t used = length + (length < client->received);
    memmove(client->input, client->input + used, client->received -= used);
    return client->reply;
}

static bool receive(struct client *client)
{
    ssize_t got = recv(client->socket, client->input + client->received,
                       sizeof client->input - 1 - client->received, 0);
    client->received += got > 0 ? (size_t)got : 0;
    client->ended = got == 0;
    return got >= 0 || errno == EAGAIN;
}

static bool send_reply(struct client *client)
{
    ssize_t sent = send(client->socket, client->reply + client->sent,
                        client->reply_size - client->sent, MSG_NOSIGNAL);
    if (sent < 0)
        return errno == EAGAIN;
    if ((client->sent += (size_t)sent) == client->reply_size) {
        free(client->reply);
        client->reply = NULL;
    }
    return true;
}

static bool is_owed(const struct client *client)
{
    size_t length;
    return client->reply || has_command(client, &length);
}

/* At most one command in a turn, so that a talkative client cannot shut the others out. Returns
 * whether the client stays. */
static bool give_turn(const struct snet_control *control, struct client *client)
{
    size_t length;
    client->last_active = base_now();
    if (!is_owed(client) && !receive(client))
        return false;
    if (!client->reply && has_command(client, &length) && !answer(control, client, length))
        return false;
    return (!client->reply || send_reply(client)) && (!client->ended || is_owed(client));
}

static void admit(struct snet_server *server)
{
    int socket = snet_accept(&server->listener);
    if (socket < 0) {
        /* Out of descriptors, the listener stays ready, and this thread must not spin. */
        struct timespec pause = base_timespec(ACCEPT_PAUSE);
        nanosleep(&pause, NULL);
        return;
    }
    struct client *seat = server->clients;
    for (struct client *other = seat; other < server->clients + SEATS; other++)
        if (other->last_active < seat->last_active)
            seat = other;
    dismiss(seat);
    seat->socket = socket;
    seat->last_active = base_now();
}

static void *serve(void *argument)
{
    struct snet_server *server = argument;
    const struct snet_control *control = server->control;
    struct pollfd waits[SEATS + 2] = {[SEATS] = {server->listener.socket, POLLIN, 0},
                                      {server->closing, POLLIN, 0}};
    pthread_setname_np(pthread_self(), "weir control");
    while (!waits[SEATS + 1].revents) {
        for (int i = 0; i < SEATS; i++)
            waits[i] = (struct pollfd){server->clients[i].socket,
                                       is_owed(&server->clients[i]) ? POLLOUT : POLLIN, 0};
        if (poll(waits, SEATS + 2, -1) < 0 && errno != EINTR) {
            snet_warn(control->core, "%s: no longer listening: %m", control->core->options.control);
            break;
        }
        for (int i = 0; i < SEATS; i++)
            if (waits[i].revents && !give_turn(control, &server->clients[i]))
                dismiss(&server->clients[i]);
        if (waits[SEATS].revents)
            admit(server);
    }
    return NULL;
}

int snet_server_open(const char *path, struct snet_server **result, weir_error *error)
{
    struct snet_server *server = calloc(1, sizeof *server);
    if (!server)
        return base_no_memory(error);
    if (snet_listen(path, &server->listener, error)) {
        free(server);
        return WEIR_FAILED;
    }
    *result = server;
    for (int i = 0; i < SEATS; i++)
        server->clients[i].socket = -1;
    server->closing = eventfd(0, EFD_CLOEXEC);
    return server->closing < 0 ? base_fail(error, "cannot make an eventfd: %m") : WEIR_OK;
}

void snet_server_start(struct snet_server *server, const struct snet_control *control)
{
    server->control = control;
    errno = lpel_start_thread(control->core->pool, &server->thread, serve, server);
    if (!(server->started = errno == 0))
        snet_fail(control->core, "cannot start a thread: %m");
}

void snet_server_close(struct snet_server *server)
{
    if (!server)
        return;
    if (server->started) {
        eventfd_write(server->closing, 1);
        pthread_join(server->thread, NULL);
    }
    snet_listener_close(&server->listener);
    for (int i = 0; i < SEATS; i++)
        dismiss(&server->clients[i]);
    if (server->closing >= 0)
        close(server->closing);
    free(server);
}
