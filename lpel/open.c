/* Opening a file without holding a thread. A blocking open of a named pipe cannot be cancelled, and
 * neither poll nor io_uring tells when its other end is opened, so this looks now and then. */
#include "base/clock.h"
#include "lpel/io.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

enum { FIRST_PAUSE = 100 * BASE_US, LONGEST_PAUSE = 20 * BASE_MS };

static bool wait_longer(struct lpel_task *task, int64_t *pause)
{
    *pause = *pause < LONGEST_PAUSE / 2 ? 2 * *pause + FIRST_PAUSE : LONGEST_PAUSE;
    return lpel_sleep(task, *pause) == 0;
}

/* Gives -EAGAIN where a blocking open would wait. These two are out of line, so that the address of
 * errno is not kept across a switch to another thread. */
__attribute__((noinline)) static int try_open(const char *path, int flags)
{
    int fd = open(path, flags | O_NONBLOCK | O_CLOEXEC, 0666), failure = errno;
    struct stat file;
    if (fd < 0 && failure == ENXIO && stat(path, &file) == 0 && S_ISFIFO(file.st_mode))
        return -EAGAIN;
    return fd < 0 ? -failure : fd;
}

/* Poll shows a writer that has written or gone. One that has only opened the pipe makes tee, which
 * takes nothing out of it, report EAGAIN in place of the end. */
__attribute__((noinline)) static bool has_had_writer(int fd)
{
    int scratch[2];
    if (poll(&(struct pollfd){fd, POLLIN, 0}, 1, 0) > 0)
        return true;
    if (pipe2(scratch, O_CLOEXEC) != 0)
        return false;
    bool open = tee(fd, scratch[1], 1, SPLICE_F_NONBLOCK) < 0 && errno == EAGAIN;
    close(scratch[0]);
    close(scratch[1]);
    return open;
}

int lpel_open(struct lpel_task *task, const char *path, int flags)
{
    int fd = try_open(path, flags);
    if (flags & O_NONBLOCK)
        return fd;
    int64_t pause = 0;
    for (; fd == -EAGAIN; fd = try_open(path, flags))
        if (!wait_longer(task, &pause))
            return -ECANCELED;
    if (fd < 0)
        return fd;
    struct stat file;
    bool reads_pipe =
        (flags & O_ACCMODE) == O_RDONLY && fstat(fd, &file) == 0 && S_ISFIFO(file.st_mode);
    while (reads_pipe && !has_had_writer(fd))
        if (!wait_longer(task, &pause)) {
            close(fd);
            return -ECANCELED;
        }
    fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) & ~O_NONBLOCK);
    return fd;
}
