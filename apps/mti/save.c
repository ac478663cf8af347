#include "save.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Opens a draft beside `path`. A link, device or pipe must not be replaced, so it is opened itself
 * and `draft` is left empty. */
static FILE *open_draft(const char *path, char draft[PATH_MAX], const char *mode)
{
    struct stat status;
    *draft = '\0';
    if (!lstat(path, &status) && !S_ISREG(status.st_mode))
        return fopen(path, mode);
    errno = ENAMETOOLONG;
    if (snprintf(draft, PATH_MAX, "%s.%ld.part", path, (long)getpid()) >= PATH_MAX)
        return NULL;
    return fopen(draft, "wxe");
}

bool mti_can_save(const char *path, char problem[MTI_PROBLEM_SIZE])
{
    struct stat status;
    if (!stat(path, &status) && S_ISFIFO(status.st_mode))
        return true; /* opening and closing it would end its reader's input */
    char draft[PATH_MAX];
    FILE *file = open_draft(path, draft, "ae");
    if (!file)
        return mti_refuse(problem, "%s: %s", path, strerror(errno));
    fclose(file);
    if (*draft)
        unlink(draft);
    return true;
}

bool mti_save(const char *path, bool (*write)(FILE *file, void *what), void *what,
              char problem[MTI_PROBLEM_SIZE])
{
    char draft[PATH_MAX];
    FILE *file = open_draft(path, draft, "we");
    if (!file)
        return mti_refuse(problem, "%s: %s", path, strerror(errno));
    bool written = write(file, what);
    if (!fclose(file) && written && (!*draft || !rename(draft, path)))
        return true;
    mti_refuse(problem, "%s: %s", path, strerror(errno));
    if (*draft)
        unlink(draft);
    return false;
}
