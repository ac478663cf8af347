#include "snet/control/socket.h"

#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { BACKLOG = 64 };

static int open_folder(const char *path, const char **name)
{
    const char *slash = strrchr(path, '/');
    char folder[PATH_MAX];
    *name = slash ? slash + 1 : path;
    snprintf(folder, sizeof folder, "%.*s.", (int)(*name - path), path);
    return open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
}

/* An address holds only 107 bytes, so a deep folder is reached through its descriptor. */
static bool make_address(const char *path, int folder, const char *name,
                         struct sockaddr_un *address)
{
    const int room = sizeof address->sun_path;
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    errno = *name ? ENAMETOOLONG : *path ? EISDIR : ENOENT;
    return *name && (snprintf(address->sun_path, room, "%s", path) < room ||
                     snprintf(address->sun_path, room, "/proc/self/fd/%d/%s", folder, name) < room);
}

static bool is_abandoned(const struct sockaddr_un *address)
{
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return false;
    bool refused = connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
                   errno == ECONNREFUSED;
    close(probe);
    return refused;
}

static int clear_way(const char *path, const struct snet_listener *listener,
                     const struct sockaddr_un *address, weir_error *error)
{
    struct stat old;
    if (fstatat(listener->folder, listener->name, &old, AT_SYMLINK_NOFOLLOW) != 0)
        return WEIR_OK;
    if (!S_ISSOCK(old.st_mode))
        return base_fail(error, "%s: cannot listen: it exists, and is not a socket", path);
    if (!is_abandoned(address))
        return base_fail(error, "%s: cannot listen: another program is using it", path);
    if (unlinkat(listener->folder, listener->name, 0) != 0 && errno != ENOENT)
        return base_fail(error, "%s: cannot remove the socket of an earlier run: %m", path);
    return WEIR_OK;
}

static int take_name(const char *path, struct snet_listener *listener, weir_error *error)
{
    struct sockaddr_un address;
    if ((listener->folder = open_folder(path, &listener->name)) < 0 ||
        !make_address(path, listener->folder, listener->name, &address) ||
        (listener->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) < 0)
        return base_fail(error, "%s: cannot listen: %m", path);
    if (clear_way(path, listener, &address, error))
        return WEIR_FAILED;
    /* The file is made with the socket's mode, so it is never open to others, whatever the umask.
     */
    if (fchmod(listener->socket, S_IRUSR | S_IWUSR) != 0 ||
        bind(listener->socket, (const struct sockaddr *)&address, sizeof address) != 0 ||
        listen(listener->socket, BACKLOG) != 0 ||
        fstatat(listener->folder, listener->name, &listener->file, AT_SYMLINK_NOFOLLOW) != 0)
        return base_fail(error, "%s: cannot listen: %m", path);
    return WEIR_OK;
}

int snet_listen(const char *path, struct snet_listener *listener, weir_error *error)
{
    *listener = (struct snet_listener){.socket = -1, .folder = -1};
    int status = take_name(path, listener, error);
    if (status != WEIR_OK)
        snet_listener_close(listener);
    return status;
}

void snet_listener_close(struct snet_listener *listener)
{
    struct stat now;
    if (S_ISSOCK(listener->file.st_mode) &&
        fstatat(listener->folder, listener->name, &now, AT_SYMLINK_NOFOLLOW) == 0 &&
        now.st_dev == listener->file.st_dev && now.st_ino == listener->file.st_ino)
        unlinkat(listener->folder, listener->name, 0);
    if (listener->socket >= 0)
        close(listener->socket);
    if (listener->folder >= 0)
        close(listener->folder);
}

int snet_accept(const struct snet_listener *listener)
{
    int connection = accept4(listener->socket, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (connection < 0 || (getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
                           (peer.uid == geteuid() || peer.uid == 0)))
        return connection;
    close(connection);
    return -1;
}

static int explain_refusal(const char *path, weir_error *error)
{
    if (errno == ENOENT)
        return base_fail(error, "%s: no such socket; is a program running with --control?", path);
    if (errno == ECONNREFUSED)
        return base_fail(error, "%s: no program is listening there", path);
    return base_fail(error, "%s: cannot connect: %m", path);
}

int snet_connect(const char *path, int patience, int *connection, weir_error *error)
{
    const struct timeval wait = {.tv_sec = patience};
    const char *name;
    struct sockaddr_un address;
    int folder = open_folder(path, &name), made = -1;
    bool connected = folder >= 0 && make_address(path, folder, name, &address) &&
                     (made = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) >= 0 &&
                     setsockopt(made, SOL_SOCKET, SO_SNDTIMEO, &wait, sizeof wait) == 0 &&
                     setsockopt(made, SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof wait) == 0 &&
                     connect(made, (const struct sockaddr *)&address, sizeof address) == 0;
    int status = connected ? WEIR_OK : explain_refusal(path, error);
    if (!connected && made >= 0)
        close(made);
    if (folder >= 0)
        close(folder);
    *connection = connected ? made : -1;
    return status;
}
