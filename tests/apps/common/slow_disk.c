/* A library to preload, which lets a test decide how far a run gets with its input.
 *
 * It slows the reading of each file whose path starts with $SLOW_FILES, except on the main thread,
 * which reads before the run. The file $SLOW_METER has two words: how many bytes may be read, and
 * how many have been. Beyond that weir_read gets a byte at a time, so the source still comes to
 * rest for checkpoints, and other reads wait. */
#undef _FORTIFY_SOURCE /* which would define `read` itself */
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define EXPORTED __attribute__((visibility("default")))

enum { PIECE = 32 * 1024, PIECE_US = 500, BYTE_US = 3000 };

static const char *prefix;
static struct {
    atomic_long allowed, used;
} * meter;

__attribute__((constructor)) static void start(void)
{
    const char *path = getenv("SLOW_METER");
    int file = path ? open(path, O_RDWR) : -1;
    if (file < 0)
        return;
    meter = mmap(NULL, sizeof *meter, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    prefix = meter == MAP_FAILED ? NULL : getenv("SLOW_FILES");
    close(file);
}

static bool is_slow(int file)
{
    if (!prefix || gettid() == getpid())
        return false;
    char link[32], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && !strncmp(path, prefix, strlen(prefix));
}

/* An `offset` of -1 is the file's position. */
static ssize_t read_slowly(int file, void *data, size_t size, off_t offset, bool waits)
{
    while (waits && meter->used >= meter->allowed)
        usleep(BYTE_US);
    long left = meter->allowed - meter->used;
    size_t most = left <= 0 ? 1 : left < PIECE ? (size_t)left : PIECE;
    usleep(left > 0 ? PIECE_US : BYTE_US);
    size = size < most ? size : most;
    ssize_t got = offset < 0 ? syscall(SYS_read, file, data, size)
                             : syscall(SYS_pread64, file, data, size, offset);
    meter->used += got > 0 ? got : 0;
    return got;
}

EXPORTED ssize_t preadv2(int file, const struct iovec *parts, int count, off_t offset, int flags)
{
    return is_slow(file) ? read_slowly(file, parts->iov_base, parts->iov_len, offset, false)
                         : syscall(SYS_preadv2, file, parts, count, offset, 0L, flags);
}

EXPORTED ssize_t read(int file, void *data, size_t size)
{
    return is_slow(file) ? read_slowly(file, data, size, -1, true)
                         : syscall(SYS_read, file, data, size);
}

EXPORTED ssize_t pread(int file, void *data, size_t size, off_t offset)
{
    return is_slow(file) ? read_slowly(file, data, size, offset, true)
                         : syscall(SYS_pread64, file, data, size, offset);
}
