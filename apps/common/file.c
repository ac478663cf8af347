#include "file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int write_in_place(const char *path, const char *mode, const void *data, size_t size)
{
    FILE *file = fopen(path, mode);
    if (!file)
        return errno;
    int cause = fwrite(data, 1, size, file) == size ? 0 : errno;
    if (fclose(file) != 0 && !cause)
        cause = errno;
    return cause;
}

/* Some file systems cannot do this for a folder, and a folder need not be readable. */
static int flush_to_disk(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return errno == EACCES ? 0 : errno;
    int cause = fsync(file) == 0 || errno == EINVAL ? 0 : errno;
    close(file);
    return cause;
}

int file_write(const char *path, const void *data, size_t size, uint64_t job)
{
    /* Renaming would replace a device, a pipe or a link, and not write to it. */
    struct stat existing;
    if (lstat(path, &existing) == 0 && !S_ISREG(existing.st_mode))
        return write_in_place(path, "we", data, size);

    char draft[PATH_MAX];
    const char *slash = strrchr(path, '/');
    int folder_length = slash ? (int)(slash + 1 - path) : 0;
    if (snprintf(draft, sizeof draft, "%.*s.weir-%" PRIu64 ".part", folder_length, path,
                 job ? job : (uint64_t)gettid()) >= (int)sizeof draft)
        return ENAMETOOLONG;
    unlink(draft);
    int cause = write_in_place(draft, "wxe", data, size);
    if (!cause && job)
        cause = flush_to_disk(draft);
    if (!cause && rename(draft, path) != 0)
        cause = errno;
    if (cause)
        unlink(draft);
    return cause || !job ? cause : flush_to_disk(dirname(draft));
}

int file_check_writable(const char *path)
{
    struct stat existing;
    if (stat(path, &existing) == 0) {
        if (S_ISDIR(existing.st_mode))
            return EISDIR;
        return access(path, W_OK) == 0 ? 0 : errno;
    }
    if (errno != ENOENT || !*path)
        return errno;
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    return access(dirname(copy), W_OK | X_OK) == 0 ? 0 : errno;
}

void file_stem(const char *path, char *stem, size_t size)
{
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path;
    const char *dot = strrchr(name, '.');
    size_t length = dot && dot != name ? (size_t)(dot - name) : strlen(name);
    snprintf(stem, size, "%.*s", (int)length, name);
}
