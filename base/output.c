#include "base/output.h"

#include "base/checksum.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/random.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { BUFFER = 64 * 1024, MOST_LINKS = 40, SHORT_PATH = 32 };

struct base_output {
    int descriptor;
    int failure; /* the first errno */
    bool direct, resumable;
    bool published;        /* then `temporary` names the file that it replaced, if any */
    char name[PATH_MAX];   /* as the user gave it */
    char target[PATH_MAX]; /* with links followed */
    char temporary[PATH_MAX + SHORT_PATH]; /* empty while the file has no name */
    size_t buffered;
    char buffer[BUFFER];
};

static int folder_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (int)(slash - path) + 1 : 0;
}

static void folder_of(const char *path, char folder[PATH_MAX + 1])
{
    snprintf(folder, PATH_MAX + 1, "%.*s.", folder_length(path), path);
}

/* Names such as /dev/stdout lead into /proc, where a link stands for a file that is already open.
 */
static bool is_in_proc(const char *path)
{
    char folder[PATH_MAX + 1];
    folder_of(path, folder);
    struct statfs system;
    return statfs(folder, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
}

/* Unlike realpath, this accepts a link to a file that does not exist yet. */
static bool follow_links(char path[PATH_MAX])
{
    for (int links = 0; links < MOST_LINKS; links++) {
        char next[PATH_MAX];
        ssize_t length = is_in_proc(path) ? -1 : readlink(path, next, sizeof next);
        if (length <= 0)
            return true;
        int kept = next[0] == '/' ? 0 : folder_length(path);
        if (kept + length >= PATH_MAX) {
            errno = ENAMETOOLONG;
            return false;
        }
        *(char *)mempcpy(path + kept, next, (size_t)length) = '\0';
    }
    errno = ELOOP;
    return false;
}

static void choose_temporary(base_output *output)
{
    uint64_t tag = base_mix((uint64_t)base_now() ^ base_mix((uintptr_t)output + getpid()));
    snprintf(output->temporary, sizeof output->temporary, "%.*s.weir-%016llx",
             folder_length(output->target), output->target, (unsigned long long)tag);
}

/* A later release must arrive at the same name. Anyone can, so the file must be our own. */
static int open_partial(base_output *output)
{
    const char *name = output->target + folder_length(output->target);
    snprintf(output->temporary, sizeof output->temporary, "%.*s.weir-%016llx.partial",
             folder_length(output->target), output->target,
             (unsigned long long)base_checksum(name, strlen(name)));
    int descriptor = open(output->temporary, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
    struct stat file;
    if (descriptor < 0 || fstat(descriptor, &file) != 0)
        return -1;
    int cause = !S_ISREG(file.st_mode) || file.st_nlink != 1 || file.st_uid != geteuid() ? EEXIST
                : flock(descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK      ? EBUSY
                                                                                         : 0;
    if (!cause)
        return descriptor;
    close(descriptor);
    errno = cause;
    return -1;
}

/* A file without a name leaves nothing behind a killed process. Naming it later takes /proc, and
 * not every file system can make one. */
static int open_hidden(base_output *output)
{
    if (output->resumable)
        return open_partial(output);
    char folder[PATH_MAX + 1];
    folder_of(output->target, folder);
    if (access("/proc/self/fd", X_OK) == 0) {
        int descriptor = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
        if (descriptor >= 0)
            return descriptor;
    }
    choose_temporary(output);
    return open(output->temporary, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
}

/* Reopening a standard stream would lose its position, and is refused for a socket. */
static int open_directly(const char *path, const struct stat *file)
{
    for (int standard = STDOUT_FILENO; standard <= STDERR_FILENO; standard++) {
        struct stat other;
        if (fstat(standard, &other) == 0 && other.st_dev == file->st_dev &&
            other.st_ino == file->st_ino)
            return fcntl(standard, F_DUPFD_CLOEXEC, 0);
    }
    return open(path, O_WRONLY | O_CLOEXEC | (S_ISREG(file->st_mode) ? O_APPEND : 0));
}

static int open_path(base_output *output, const char *path)
{
    if (!*path || strlen(path) >= PATH_MAX) {
        errno = *path ? ENAMETOOLONG : ENOENT;
        return -1;
    }
    memcpy(output->target, path, strlen(path) + 1);
    if (!follow_links(output->target))
        return -1;
    struct stat old;
    if (stat(output->target, &old) != 0)
        return errno == ENOENT ? open_hidden(output) : -1;
    output->direct = !S_ISREG(old.st_mode) || is_in_proc(output->target);
    if (output->direct)
        return open_directly(output->target, &old);
    int descriptor = access(output->target, W_OK) == 0 ? open_hidden(output) : -1;
    if (descriptor >= 0)
        fchmod(descriptor, old.st_mode & 0777);
    return descriptor;
}

static int open_output(const char *path, bool resumable, base_output **output, weir_error *error)
{
    *output = NULL;
    base_output *fresh = calloc(1, sizeof *fresh);
    if (!fresh)
        return base_no_memory(error);
    bool standard = !path || strcmp(path, "-") == 0;
    snprintf(fresh->name, sizeof fresh->name, "%s", standard ? "standard output" : path);
    fresh->direct = standard;
    fresh->resumable = resumable;
    fresh->descriptor =
        standard ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0) : open_path(fresh, path);
    if (fresh->descriptor < 0) {
        base_fail(error, "%s: cannot write: %m", fresh->name);
        free(fresh);
        return WEIR_FAILED;
    }
    *output = fresh;
    return WEIR_OK;
}

int base_output_open(const char *path, base_output **output, weir_error *error)
{
    return open_output(path, false, output, error);
}

int base_output_reopen(const char *path, base_output **output, weir_error *error)
{
    return open_output(path, true, output, error);
}

const char *base_output_partial(const base_output *output)
{
    return output->direct ? NULL : output->temporary;
}

void base_output_keep(base_output *output)
{
    output->temporary[0] = '\0';
}

int base_output_descriptor(const base_output *output)
{
    return output->descriptor;
}

static void write_all(base_output *output, const char *data, size_t size)
{
    while (size && !output->failure) {
        ssize_t written = write(output->descriptor, data, size);
        if (written >= 0) {
            data += written;
            size -= (size_t)written;
        } else if (errno == EAGAIN) {
            poll(&(struct pollfd){.fd = output->descriptor, .events = POLLOUT}, 1, -1);
        } else if (errno != EINTR) {
            output->failure = errno;
        }
    }
}

int base_output_flush(base_output *output, weir_error *error)
{
    write_all(output, output->buffer, output->buffered);
    output->buffered = 0;
    if (!output->failure)
        return WEIR_OK;
    errno = output->failure;
    return base_fail(error, "%s: cannot write: %m", output->name);
}

bool base_output_write(base_output *output, const void *data, size_t size)
{
    if (size > BUFFER - output->buffered)
        base_output_flush(output, NULL);
    if (size >= BUFFER) {
        write_all(output, data, size);
    } else if (size) {
        memcpy(output->buffer + output->buffered, data, size);
        output->buffered += size;
    }
    return !output->failure;
}

bool base_output_print(base_output *output, const char *format, ...)
{
    va_list arguments;
    size_t room = BUFFER - output->buffered;
    va_start(arguments, format);
    int length = vsnprintf(output->buffer + output->buffered, room, format, arguments);
    va_end(arguments);
    if (length >= 0 && (size_t)length < room) {
        output->buffered += (size_t)length;
        return !output->failure;
    }
    char *text;
    va_start(arguments, format);
    length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length >= 0) {
        base_output_write(output, text, (size_t)length);
        free(text);
    } else if (!output->failure) {
        output->failure = ENOMEM;
    }
    return !output->failure;
}

static bool close_under_temporary_name(base_output *output)
{
    /* A link cannot replace a file, so an unnamed one takes a temporary name first. */
    if (!output->temporary[0]) {
        char self[SHORT_PATH];
        snprintf(self, sizeof self, "/proc/self/fd/%d", output->descriptor);
        choose_temporary(output);
        if (linkat(AT_FDCWD, self, AT_FDCWD, output->temporary, AT_SYMLINK_FOLLOW) != 0)
            return false;
    }
    /* Network file systems report a full disk as late as this. */
    int closed = close(output->descriptor);
    output->descriptor = -1;
    return closed == 0;
}

int base_output_seal(base_output *output, weir_error *error)
{
    if (!output->direct && output->descriptor >= 0 && base_output_flush(output, NULL) == WEIR_OK &&
        !close_under_temporary_name(output))
        output->failure = errno;
    return base_output_flush(output, error);
}

int base_output_publish(base_output *output, weir_error *error)
{
    int status = base_output_seal(output, error);
    if (status != WEIR_OK || output->direct)
        return status;
    char older[sizeof output->temporary + sizeof ".old"];
    snprintf(older, sizeof older, "%s.old", output->temporary);
    struct stat old;
    bool replaces = lstat(output->target, &old) == 0 && !S_ISDIR(old.st_mode);
    /* With a second link the name is never missing, but not every file system has those. */
    bool linked = replaces && link(output->target, older) == 0;
    if (replaces && !linked && rename(output->target, older) != 0)
        return base_fail(error, "%s: cannot write: %m", output->name);
    if (rename(output->temporary, output->target) != 0) {
        base_fail(error, "%s: cannot write: %m", output->name);
        if (linked)
            unlink(older);
        else if (replaces)
            rename(older, output->target);
        return WEIR_FAILED;
    }
    output->published = true;
    /* A path that the kernel has accepted fits. */
    *(char *)mempcpy(output->temporary, older, replaces ? strlen(older) : 0) = '\0';
    return WEIR_OK;
}

const char *base_output_name(const base_output *output)
{
    return output->name;
}

uint64_t base_output_identity(const base_output *output)
{
    char path[PATH_MAX + 1];
    folder_of(output->target, path);
    struct stat folder;
    if (output->direct || stat(path, &folder) != 0)
        return 0;
    return base_hash_text(base_mix(base_mix(folder.st_dev) + folder.st_ino),
                          output->target + folder_length(output->target));
}

int base_output_commit(base_output *output, weir_error *error)
{
    int status = base_output_seal(output, error);
    if (output->published) {
        output->published = false; /* so that the older file is what goes */
    } else if (status == WEIR_OK && !output->direct) {
        if (rename(output->temporary, output->target) == 0)
            output->temporary[0] = '\0';
        else
            status = base_fail(error, "%s: cannot write: %m", output->name);
    }
    base_output_abandon(output);
    return status;
}

int base_output_conclude(base_output *output, int status, weir_error *error)
{
    if (output && status == WEIR_OK)
        return base_output_commit(output, error);
    base_output_abandon(output);
    return status;
}

void base_output_abandon(base_output *output)
{
    if (!output)
        return;
    if (output->descriptor >= 0)
        close(output->descriptor);
    if (output->published && output->temporary[0])
        rename(output->temporary, output->target);
    else if (output->published)
        unlink(output->target);
    else if (output->temporary[0])
        unlink(output->temporary);
    free(output);
}
