#include "snet/store/folder.h"

#include "base/clock.h"
#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define CURRENT "weir-checkpoint"
#define NEXT CURRENT ".new"
#define LOCK CURRENT ".lock"

/* The ranks of a job whose launcher was killed take a second or so to notice. */
#define LOCK_PATIENCE (3 * (int64_t)BASE_SECOND)
enum { LOCK_RETRY_US = 20 * 1000, FLAGS = O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK };

/* The job before may remove the file between our opening it and getting its lock. */
static bool is_still_named(int folder, int lock)
{
    struct stat held, named;
    return fstat(lock, &held) == 0 && fstatat(folder, LOCK, &named, 0) == 0 &&
           held.st_ino == named.st_ino;
}

static int take_lock(struct snet_folder *folder, const char *path, weir_error *error)
{
    for (int64_t end = base_now() + LOCK_PATIENCE; base_now() < end; usleep(LOCK_RETRY_US)) {
        int lock = openat(folder->descriptor, LOCK, O_RDWR | O_CREAT | FLAGS, 0600);
        if (lock < 0)
            return base_fail(error, "%s/" LOCK ": cannot write: %m", path);
        int cause = flock(lock, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
        if (!cause && is_still_named(folder->descriptor, lock)) {
            folder->lock = lock;
            return WEIR_OK;
        }
        close(lock);
        if (cause && cause != EWOULDBLOCK)
            return base_fail(error, "%s/" LOCK ": cannot lock: %s", path, strerror(cause));
    }
    return base_fail(error, "%s: another job is keeping its checkpoints there", path);
}

/* After a loss of power, a file may have its length but not its bytes. */
static int remove_unfinished(const struct snet_folder *folder, weir_error *error)
{
    int file = openat(folder->descriptor, NEXT, O_RDONLY | FLAGS);
    if (file < 0 && errno == ENOENT)
        return WEIR_OK;
    char start[sizeof SNET_FORMAT_FAMILY - 1] = "";
    const char zeros[sizeof start] = "";
    ssize_t got = file < 0 ? -1 : read(file, start, sizeof start);
    if (file >= 0)
        close(file);
    if (got < 0 || (memcmp(start, SNET_FORMAT_FAMILY, (size_t)got) != 0 &&
                    memcmp(start, zeros, sizeof start) != 0))
        return base_fail(error, "%s/" NEXT ": is in the way, and is not a checkpoint",
                         folder->path);
    return unlinkat(folder->descriptor, NEXT, 0) == 0
               ? WEIR_OK
               : base_fail(error, "%s/" NEXT ": cannot remove: %m", folder->path);
}

int snet_folder_open(struct snet_folder *folder, const char *path, weir_error *error)
{
    if ((mkdir(path, 0700) != 0 && errno != EEXIST) ||
        (folder->descriptor = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        return base_fail(error, "%s: cannot keep checkpoints there: %m", path);
    if (take_lock(folder, path, error) != WEIR_OK) {
        close(folder->descriptor);
        return WEIR_FAILED;
    }
    folder->path = path;
    return remove_unfinished(folder, error);
}

void snet_folder_close(struct snet_folder *folder)
{
    if (!folder->path)
        return;
    struct stat lock;
    if (fstat(folder->lock, &lock) == 0 && S_ISREG(lock.st_mode) && !lock.st_size)
        unlinkat(folder->descriptor, LOCK, 0);
    close(folder->lock);
    close(folder->descriptor);
    folder->path = NULL;
}

int snet_folder_read(const struct snet_folder *folder)
{
    return openat(folder->descriptor, CURRENT, O_RDONLY | FLAGS);
}

int snet_folder_begin(const struct snet_folder *folder)
{
    return openat(folder->descriptor, NEXT, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
}

int snet_folder_end(const struct snet_folder *folder, int descriptor, bool whole)
{
    int cause = whole && fsync(descriptor) != 0 ? errno : 0;
    if (close(descriptor) != 0 && !cause)
        cause = errno;
    if (whole && !cause && renameat(folder->descriptor, NEXT, folder->descriptor, CURRENT) != 0)
        cause = errno;
    if (!whole || cause)
        unlinkat(folder->descriptor, NEXT, 0);
    else if (fsync(folder->descriptor) != 0 && errno != EINVAL) /* some file systems cannot */
        cause = errno;
    return cause;
}

int snet_folder_clear(const struct snet_folder *folder, weir_error *error)
{
    return unlinkat(folder->descriptor, CURRENT, 0) == 0 || errno == ENOENT
               ? WEIR_OK
               : base_fail(error, "%s/" CURRENT ": cannot remove: %m", folder->path);
}
