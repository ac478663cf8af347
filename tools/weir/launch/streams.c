#include "tools/weir/launch/streams.h"

#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static const int STANDARD[] = {STDIN_FILENO, STDOUT_FILENO};

/* One byte, which carries both descriptors. */
struct parcel {
    struct msghdr message;
    struct iovec part;
    char byte;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof STANDARD)];
};

static void prepare(struct parcel *parcel)
{
    *parcel = (struct parcel){.message = {.msg_iov = &parcel->part,
                                          .msg_iovlen = 1,
                                          .msg_control = parcel->control,
                                          .msg_controllen = sizeof parcel->control},
                              .part = {&parcel->byte, 1}};
}

static bool is_same_user(int connection)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           peer.uid == geteuid();
}

void streams_fill_closed(void)
{
    if (fcntl(STDIN_FILENO, F_GETFD) < 0)
        open("/dev/null", O_WRONLY);
    if (fcntl(STDOUT_FILENO, F_GETFD) < 0)
        open("/dev/null", O_RDONLY);
}

int streams_offer(struct streams *streams, weir_error *error)
{
    /* Given no name, the kernel picks one of five hexadecimal digits. */
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t size = sizeof address;
    streams->listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (streams->listener < 0 ||
        bind(streams->listener, (struct sockaddr *)&address, sizeof address.sun_family) != 0 ||
        listen(streams->listener, SOMAXCONN) != 0 ||
        getsockname(streams->listener, (struct sockaddr *)&address, &size) != 0)
        return base_fail(error, "cannot make a socket for rank 0: %s", strerror(errno));
    snprintf(streams->name, sizeof streams->name, "%.15s", address.sun_path + 1);
    return WEIR_OK;
}

void streams_give(struct streams *streams)
{
    int connection = accept4(streams->listener, NULL, NULL, SOCK_CLOEXEC);
    if (connection < 0)
        return;
    struct parcel parcel;
    prepare(&parcel);
    struct cmsghdr *header = (struct cmsghdr *)parcel.control;
    *header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(sizeof STANDARD), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(header), STANDARD, sizeof STANDARD);
    if (is_same_user(connection) && sendmsg(connection, &parcel.message, MSG_NOSIGNAL) == 1)
        streams_close(streams);
    close(connection);
}

void streams_close(struct streams *streams)
{
    if (streams->listener >= 0)
        close(streams->listener);
    streams->listener = -1;
}

static bool fetch(const char *name, int received[2])
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int length = snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "%.15s", name);
    socklen_t size = offsetof(struct sockaddr_un, sun_path) + 1 + length;
    struct parcel parcel;
    prepare(&parcel);
    const struct cmsghdr *header = (struct cmsghdr *)parcel.control;
    int connection = socket(AF_UNIX, SOCK_STREAM, 0);
    if (connection < 0)
        return false;
    bool good = connect(connection, (struct sockaddr *)&address, size) == 0 &&
                is_same_user(connection) && recvmsg(connection, &parcel.message, 0) == 1 &&
                header->cmsg_len == CMSG_LEN(sizeof STANDARD);
    close(connection);
    memcpy(received, CMSG_DATA(header), sizeof STANDARD);
    return good;
}

int streams_take(const char *name, weir_error *error)
{
    int received[2];
    if (!fetch(name, received))
        return base_fail(error, "rank 0 cannot reach the weir launch that started it, which "
                                "expected it on the same machine");
    /* For transport_forwards_output. */
    if (!isatty(received[1]) && setenv("WEIR_DIRECT_OUTPUT", "1", 1) != 0)
        return base_no_memory(error);
    for (int i = 0; i < 2; i++) {
        if (!isatty(received[i]))
            dup2(received[i], STANDARD[i]);
        close(received[i]);
    }
    return WEIR_OK;
}
