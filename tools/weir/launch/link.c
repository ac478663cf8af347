#include "tools/weir/launch/link.h"

#include "base/error.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <ifaddrs.h>
#include <math.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

/* "KEY LIMIT PORT ADDRESS...". The limit is in milliseconds, or 0, and addresses are numbers. */
#define VARIABLE "WEIR_LAUNCHER"

enum { MOST_ADDRESSES = 32, GREETING_SECONDS = 60 };

static void set_option(int socket, int level, int name, int value)
{
    setsockopt(socket, level, name, &value, sizeof value);
}

/* The kernel must not give up on the connection before both ends have acted on its silence. */
static void start_probes(int link, double limit)
{
    set_option(link, IPPROTO_TCP, TCP_NODELAY, 1);
    if (isinf(limit))
        return;
    set_option(link, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(link, IPPROTO_TCP, TCP_KEEPIDLE, 1);
    set_option(link, IPPROTO_TCP, TCP_KEEPINTVL, 1);
    set_option(link, IPPROTO_TCP, TCP_USER_TIMEOUT,
               (int)fmin(2000 * (limit + LINK_MARGIN), INT_MAX));
}

double link_silence(int link)
{
    struct tcp_info info;
    socklen_t size = sizeof info;
    if (getsockopt(link, IPPROTO_TCP, TCP_INFO, &info, &size) != 0)
        return 0;
    return fmin(info.tcpi_last_ack_recv, info.tcpi_last_data_recv) / 1000;
}

/* A failure shows at the next receive. */
void link_send(int link, enum link_kind kind, int value)
{
    const struct link_message message = {kind, value};
    send(link, &message, sizeof message, MSG_NOSIGNAL | MSG_DONTWAIT);
}

bool link_receive(int link, struct link_message *message)
{
    return recv(link, message, sizeof *message, MSG_WAITALL) == sizeof *message;
}

/* ---- The launcher's end */

/* `list` is as Open MPI takes it: names of interfaces and subnets, with commas between. */
static bool is_listed(const char *list, const char *interface, uint32_t address)
{
    for (;; list++) {
        char item[64];
        int length = (int)strcspn(list, ",");
        snprintf(item, sizeof item, "%.*s", length, list);
        char *slash = strchr(item, '/');
        long bits = slash ? strtol(slash + 1, NULL, 10) : -1;
        struct in_addr subnet;
        if (slash)
            *slash = '\0';
        if (bits >= 0 && bits <= 32 && inet_pton(AF_INET, item, &subnet) == 1
                ? (uint64_t)(ntohl(subnet.s_addr) ^ address) >> (32 - bits) == 0
                : strcmp(item, interface) == 0)
            return true;
        list += length;
        if (!*list)
            return false;
    }
}

/* Returns how many there are, in the host's byte order. */
static int find_addresses(const struct launch *launch, uint32_t addresses[MOST_ADDRESSES])
{
    struct ifaddrs *all = NULL;
    int count = 0;
    if (!mpirun_is_only_here(launch) && getifaddrs(&all) != 0)
        all = NULL;
    for (const struct ifaddrs *one = all; one && count < MOST_ADDRESSES; one = one->ifa_next) {
        if (!one->ifa_addr || one->ifa_addr->sa_family != AF_INET || !(one->ifa_flags & IFF_UP))
            continue;
        uint32_t address = ntohl(((const struct sockaddr_in *)one->ifa_addr)->sin_addr.s_addr);
        if (launch->interface ? is_listed(launch->interface, one->ifa_name, address)
                              : !(one->ifa_flags & IFF_LOOPBACK))
            addresses[count++] = address;
    }
    if (all)
        freeifaddrs(all);
    if (!count)
        addresses[count++] = INADDR_LOOPBACK;
    return count;
}

int link_listen(struct link_listener *listener, const struct launch *launch, weir_error *error)
{
    uint32_t addresses[MOST_ADDRESSES];
    int count = find_addresses(launch, addresses);
    struct sockaddr_in own = {.sin_family = AF_INET,
                              .sin_addr = {htonl(count == 1 ? addresses[0] : INADDR_ANY)}};
    socklen_t size = sizeof own;
    unsigned long long key[2];
    listener->limit = launch->silence_limit;
    listener->socket = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (listener->socket < 0 || getrandom(key, sizeof key, 0) != sizeof key ||
        bind(listener->socket, (struct sockaddr *)&own, sizeof own) != 0 ||
        listen(listener->socket, SOMAXCONN) != 0 ||
        getsockname(listener->socket, (struct sockaddr *)&own, &size) != 0)
        return base_fail(error, "cannot listen for the ranks: %s", strerror(errno));
    /* A connection is then handed over with its greeting, and nobody can make the launcher wait. */
    set_option(listener->socket, IPPROTO_TCP, TCP_DEFER_ACCEPT, GREETING_SECONDS);
    snprintf(listener->key, sizeof listener->key, "%016llx%016llx", key[0], key[1]);
    char text[128 + MOST_ADDRESSES * sizeof " 4294967295"];
    int used = snprintf(text, sizeof text, "%s %.0f %u", listener->key,
                        isinf(listener->limit) ? 0 : 1000 * listener->limit, ntohs(own.sin_port));
    for (int i = 0; i < count; i++)
        used += snprintf(text + used, sizeof text - used, " %u", addresses[i]);
    return setenv(VARIABLE, text, 1) == 0 ? WEIR_OK : base_no_memory(error);
}

int link_accept(const struct link_listener *listener, int *link, struct link_greeting *greeting,
                weir_error *error)
{
    *link = accept4(listener->socket, NULL, NULL, SOCK_CLOEXEC);
    if (*link < 0 && (errno == EMFILE || errno == ENFILE))
        return base_fail(error, "--restarts needs an open file for each rank; raise ulimit -n");
    if (*link < 0)
        return WEIR_OK;
    if (recv(*link, greeting, sizeof *greeting, MSG_DONTWAIT) == sizeof *greeting &&
        memcmp(greeting->key, listener->key, LINK_KEY_LENGTH) == 0) {
        greeting->host[HOST_NAME_MAX] = '\0';
        start_probes(*link, listener->limit);
    } else {
        close(*link);
        *link = -1;
    }
    return WEIR_OK;
}

void link_stop_listening(struct link_listener *listener)
{
    if (listener->socket >= 0)
        close(listener->socket);
    listener->socket = -1;
}

/* ---- A supervisor's end */

static int start_connecting(uint32_t address, uint16_t port)
{
    const struct sockaddr_in far = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(address)}};
    int link = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (link >= 0 && connect(link, (const struct sockaddr *)&far, sizeof far) != 0 &&
        errno != EINPROGRESS) {
        close(link);
        return -1;
    }
    return link;
}

/* It is not known which addresses lead to the launcher, so all are tried at once. It keeps one
 * connection and closes the others. Returns that one, or -1. */
static int await_answer(struct pollfd *tries, int count, const struct link_greeting *greeting,
                        double limit, bool *reached)
{
    for (;;) {
        int open = 0;
        for (int i = 0; i < count; i++)
            open += tries[i].fd >= 0;
        if (!open || (poll(tries, count, -1) < 0 && errno != EINTR))
            return -1;
        for (struct pollfd *try = tries; try < tries + count; try++) {
            if (!try->revents)
                continue;
            if (try->events == POLLIN && recv(try->fd, &(char){0}, 1, MSG_PEEK) == 1)
                return try->fd;
            if (try->events == POLLOUT &&
                send(try->fd, greeting, sizeof *greeting, MSG_NOSIGNAL) == sizeof *greeting) {
                start_probes(try->fd, limit);
                try->events = POLLIN;
                *reached = true;
            } else {
                close(try->fd);
                try->fd = -1;
            }
        }
    }
}

int link_connect(int *link, double *limit, weir_error *error)
{
    char *text = getenv(VARIABLE);
    const char *rank = getenv("OMPI_COMM_WORLD_RANK");
    if (!text || !rank || strlen(text) < LINK_KEY_LENGTH)
        return base_usage(error, "only weir launch --restarts can start a supervisor");
    struct link_greeting greeting = {.rank = (int32_t)strtol(rank, NULL, 10)};
    memcpy(greeting.key, text, LINK_KEY_LENGTH);
    gethostname(greeting.host, HOST_NAME_MAX);
    long long milliseconds = strtoll(text + LINK_KEY_LENGTH, &text, 10);
    *limit = milliseconds ? (double)milliseconds / 1000 : INFINITY;
    uint16_t port = (uint16_t)strtoul(text, &text, 10);
    struct pollfd tries[MOST_ADDRESSES];
    int count = 0;
    while (*text && count < MOST_ADDRESSES)
        tries[count++] = (struct pollfd){
            .fd = start_connecting((uint32_t)strtoul(text, &text, 10), port), .events = POLLOUT};
    unsetenv(VARIABLE);
    bool reached = false;
    *link = await_answer(tries, count, &greeting, *limit, &reached);
    for (int i = 0; i < count; i++)
        if (tries[i].fd >= 0 && tries[i].fd != *link)
            close(tries[i].fd);
    if (*link >= 0)
        fcntl(*link, F_SETFL, 0);
    return reached ? WEIR_OK
                   : base_fail(error,
                               "rank %s (%s) cannot reach the launcher on TCP port %u; --interface "
                               "chooses the network",
                               rank, greeting.host, port);
}
