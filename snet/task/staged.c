#include "snet/task/staged.h"

#include "base/error.h"
#include "snet/task/call.h"
#include "snet/task/tasks.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

void snet_staged_open(struct snet_staged *staged)
{
    pthread_mutex_init(&staged->mutex, NULL);
}

void snet_staged_free(struct snet_staged *staged)
{
    snet_staged_settle(staged, false);
    pthread_mutex_destroy(&staged->mutex);
}

int snet_stage(struct snet_staged *staged, base_output *file, weir_error *error)
{
    pthread_mutex_lock(&staged->mutex);
    bool late = staged->settled;
    uint64_t *place = late ? NULL : base_words_extend(&staged->files, 1);
    if (place)
        *place = (uintptr_t)file;
    pthread_mutex_unlock(&staged->mutex);
    if (place)
        return WEIR_OK;
    base_output_abandon(file);
    return late ? base_fail(error, "the run has ended") : base_no_memory(error);
}

static int for_each(struct snet_staged *staged, int (*step)(base_output *, weir_error *),
                    weir_error *error)
{
    int status = WEIR_OK;
    for (size_t i = 0; i < staged->files.end && status == WEIR_OK; i++)
        status = step(snet_staged_file(staged, i), error);
    return status;
}

int snet_staged_seal(struct snet_staged *staged, weir_error *error)
{
    return for_each(staged, base_output_seal, error);
}

int snet_staged_publish(struct snet_staged *staged, weir_error *error)
{
    return for_each(staged, base_output_publish, error);
}

/* Backwards, so that of two with one name the oldest file is what comes back. */
void snet_staged_settle(struct snet_staged *staged, bool keep)
{
    pthread_mutex_lock(&staged->mutex);
    staged->settled = true;
    for (size_t i = staged->files.end; i-- > 0;)
        base_output_conclude(snet_staged_file(staged, i), keep ? WEIR_OK : WEIR_FAILED, NULL);
    base_words_free(&staged->files);
    pthread_mutex_unlock(&staged->mutex);
}

/* The box gets a descriptor of its own, so whenever it closes that, the file can still be named. */
int weir_create(weir_call *call, const char *path, int *fd)
{
    *fd = -1;
    if (!path)
        return weir_fail(call, "weir_create was given no path");
    /* A resumed job could not get back what had been written. snet_may_snapshot sees to it that no
     * checkpoint follows the file of a `finish`, so that one is always made again. */
    if (call->task->core->options.checkpoint && !atomic_load(&call->task->finishing))
        return weir_fail(call,
                         "--checkpoint cannot cover %s, as it is not created in a `finish` hook; "
                         "create it there, or print to the file of -o",
                         path);
    struct stat old;
    if (stat(path, &old) == 0 && S_ISFIFO(old.st_mode))
        return weir_open(call, path, path, O_WRONLY, fd); /* which can wait for the reader */
    base_output *file;
    weir_error error;
    if (base_output_open(path, &file, &error) != WEIR_OK)
        return weir_fail(call, "%s", error.message);
    int copy = fcntl(base_output_descriptor(file), F_DUPFD_CLOEXEC, 0);
    int status = copy < 0 ? base_fail(&error, "%s: cannot write: %m", path) : WEIR_OK;
    if (status != WEIR_OK)
        base_output_abandon(file);
    else if ((status = snet_stage(&call->task->tasks->staged, file, &error)) != WEIR_OK)
        close(copy);
    if (status != WEIR_OK)
        return weir_fail(call, "%s", error.message);
    *fd = copy;
    return WEIR_OK;
}
