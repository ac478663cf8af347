#include "port.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

bool port_fail(device_port *self, const char *format, ...)
{
    char *text = self->failure.message;
    if (text[0])
        return false;
    int used = snprintf(text, sizeof self->failure.message, "device %s: ", self->name);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof self->failure.message - (size_t)used, format, arguments);
    va_end(arguments);
    return false;
}

static bool cannot(device_port *self, const char *verb)
{
    return port_fail(self, "cannot %s it: %s", verb, strerror(errno));
}

static bool connect_socket(device_port *self, const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address.sun_path)
        return port_fail(self, "the path of a socket may have at most %zu bytes",
                         sizeof address.sun_path - 1);
    memcpy(address.sun_path, path, strlen(path));
    self->descriptor = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (self->descriptor < 0 ||
        connect(self->descriptor, (struct sockaddr *)&address, sizeof address) != 0)
        return cannot(self, "connect to");
    return true;
}

/* The lock matters: a second host would restart the device under the first. */
static bool open_serial(device_port *self, const char *path)
{
    struct termios line;
    self->descriptor = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (self->descriptor < 0)
        return cannot(self, "open");
    if (tcgetattr(self->descriptor, &line) != 0)
        return port_fail(self, "it is neither a serial port nor a socket");
    if (flock(self->descriptor, LOCK_EX | LOCK_NB) != 0)
        return errno == EWOULDBLOCK ? port_fail(self, "it is in use") : cannot(self, "lock");
    cfmakeraw(&line);
    line.c_iflag &= ~(tcflag_t)(IXOFF | INPCK);
    line.c_cflag = (line.c_cflag | CLOCAL | CREAD) & ~(tcflag_t)(CSTOPB | CRTSCTS);
    if (cfsetspeed(&line, B1000000) != 0 || tcsetattr(self->descriptor, TCSANOW, &line) != 0)
        return cannot(self, "set 1000000 baud on");
    return true;
}

static bool open_path(device_port *self, const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return cannot(self, "open");
    if (S_ISSOCK(file.st_mode))
        return connect_socket(self, path);
    if (S_ISCHR(file.st_mode))
        return open_serial(self, path);
    return port_fail(self, "it is neither a serial port nor a socket");
}

bool port_open(device_port *self, const char *name, int descriptor)
{
    *self = (device_port){.descriptor = descriptor};
    snprintf(self->name, sizeof self->name, "%s", name);
    if (descriptor < 0 && !open_path(self, name))
        return false;
    struct stat file;
    if (fstat(self->descriptor, &file) != 0 ||
        fcntl(self->descriptor, F_SETFL, fcntl(self->descriptor, F_GETFL) | O_NONBLOCK) != 0)
        return cannot(self, "use");
    self->is_socket = S_ISSOCK(file.st_mode);
    return true;
}

void port_close(device_port *self)
{
    if (self->descriptor >= 0)
        close(self->descriptor);
    self->descriptor = -1;
}

static bool count_moved(device_port *self, ssize_t moved, size_t *done)
{
    if (moved > 0)
        *done += (size_t)moved;
    else if (moved == 0 || (errno != EAGAIN && errno != EINTR))
        return port_fail(self, "it has gone away (%s)", moved ? strerror(errno) : "end of file");
    return true;
}

bool port_read(device_port *self, void *bytes, size_t room, size_t *done)
{
    return count_moved(self, read(self->descriptor, bytes, room), done);
}

bool port_write(device_port *self, const void *bytes, size_t size, size_t *done)
{
    ssize_t moved = self->is_socket ? send(self->descriptor, bytes, size, MSG_NOSIGNAL)
                                    : write(self->descriptor, bytes, size);
    return count_moved(self, moved, done);
}

double port_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

bool port_wait(device_port *self, bool writing, double timeout)
{
    struct pollfd wanted = {self->descriptor, POLLIN | (writing ? POLLOUT : 0), 0};
    double end = port_seconds() + timeout;
    for (double left = timeout; left > 0;) {
        int ready = poll(&wanted, 1, (int)fmin(ceil(left * 1e3), INT_MAX));
        if (ready > 0)
            return true;
        if (ready < 0 && errno != EINTR)
            return cannot(self, "wait for");
        left = end - port_seconds();
    }
    return port_fail(self, "it has not answered for %g s; it is off, or bytes were lost", timeout);
}
