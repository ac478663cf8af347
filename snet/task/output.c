#include "snet/task/output.h"

#include "base/checksum.h"
#include "base/clock.h"
#include "base/error.h"
#include "base/output.h"
#include "lpel/io.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BUFFER_SIZE = 256 << 10, DIRECT_SIZE = 32 << 10, PIPE_SIZE = 1 << 20 };
enum { LONGEST_DELAY = 50 * BASE_MS };

struct snet_output {
    struct snet_core *core;
    base_output *file;
    const char *name;
    int fd;
    bool watched;     /* it is under its name already, so someone may be reading it */
    atomic_bool busy; /* a task has the rest of this, and may be suspended */
    atomic_bool kept; /* a checkpoint may refer to it */
    bool widened;
    bool by_lines;                /* the launcher must not be left with half a line */
    void (*before_writing)(void); /* until the first write */
    int64_t flushed, longest_delay;
    struct monitor_output figures;
    uint64_t earlier; /* bytes from the runs before this one */
    size_t used;
    char buffer[BUFFER_SIZE];
};

int snet_output_open(struct snet_core *core, void (*before_writing)(void),
                     struct snet_output **result, weir_error *error)
{
    if (core->rank != 0)
        return WEIR_OK;
    struct snet_output *output = *result = calloc(1, sizeof *output);
    if (!output)
        return base_no_memory(error);
    const char *path = core->options.output;
    bool standard = !path || !strcmp(path, "-");
    if ((core->options.checkpoint ? base_output_reopen : base_output_open)(path, &output->file,
                                                                           error))
        return WEIR_FAILED;
    output->core = core;
    double latency = core->options.latency * BASE_SECOND;
    output->longest_delay =
        latency > 0 && latency < LONGEST_DELAY ? (int64_t)latency : LONGEST_DELAY;
    output->figures.forwarded = standard && transport_forwards_output();
    output->name = standard ? "standard output" : path;
    output->fd = base_output_descriptor(output->file);
    output->before_writing = before_writing;
    output->by_lines = standard && transport_needs_whole_lines();
    struct stat status;
    output->watched = standard || fstat(output->fd, &status) != 0 || !S_ISREG(status.st_mode);
    return WEIR_OK;
}

static void announce(struct snet_output *output)
{
    if (output->before_writing)
        output->before_writing();
    output->before_writing = NULL;
}

int snet_output_seal(struct snet_output *output, weir_error *error)
{
    announce(output);
    output->figures.bytes += (double)output->used;
    base_output_write(output->file, output->buffer, output->used);
    return base_output_seal(output->file, error);
}

int snet_output_commit(struct snet_output *output, weir_error *error)
{
    base_output *file = output->file;
    output->file = NULL;
    return base_output_commit(file, error);
}

struct monitor_output snet_output_figures(const struct snet_output *output)
{
    return output->figures;
}

void snet_output_abandon(struct snet_output *output)
{
    if (output && output->file) {
        if (output->kept)
            base_output_keep(output->file);
        base_output_abandon(output->file);
        output->file = NULL;
    }
}

void snet_output_free(struct snet_output *output)
{
    snet_output_abandon(output);
    free(output);
}

/* Two tasks seldom print at once, so the one that finds it busy just tries again. */
bool snet_output_take(struct snet_output *output, struct lpel_task *task)
{
    while (atomic_exchange_explicit(&output->busy, true, memory_order_acquire))
        if (lpel_sleep(task, 50 * BASE_US) != 0)
            return false;
    return true;
}

void snet_output_give_back(struct snet_output *output)
{
    atomic_store_explicit(&output->busy, false, memory_order_release);
}

static bool write_out(struct snet_output *output, struct lpel_task *task, const void *data,
                      size_t size)
{
    /* A pipe of the usual size would stop the task every few microseconds of a fast reader. */
    if (size >= DIRECT_SIZE && !output->widened) {
        output->widened = true;
        fcntl(output->fd, F_SETPIPE_SZ, PIPE_SIZE);
    }
    if (!size)
        return true;
    announce(output);
    int64_t start = base_now(), result = lpel_write(task, output->fd, data, size);
    output->figures.bytes += (double)size;
    output->figures.seconds += (double)(base_now() - start) / BASE_SECOND;
    if (result < 0)
        snet_fail(output->core, "%s: cannot write: %s", output->name, strerror((int)-result));
    return result >= 0;
}

static bool flush(struct snet_output *output, struct lpel_task *task)
{
    size_t used = output->used;
    output->used = 0;
    output->flushed = base_now();
    return write_out(output, task, output->buffer, used);
}

/* Flushes for the sake of a reader, although there is room for more. */
static bool flush_early(struct snet_output *output, struct lpel_task *task)
{
    if (!output->by_lines)
        return flush(output, task);
    const char *last = memrchr(output->buffer, '\n', output->used);
    size_t whole = last ? (size_t)(last + 1 - output->buffer) : 0, rest = output->used - whole;
    output->used = whole;
    bool good = flush(output, task);
    memmove(output->buffer, output->buffer + whole, rest);
    output->used = rest;
    return good;
}

void snet_output_pause(struct snet_output *output, struct lpel_task *task)
{
    if (output && output->watched && snet_output_take(output, task)) {
        flush_early(output, task);
        snet_output_give_back(output);
    }
}

bool snet_output_append(struct snet_output *output, struct lpel_task *task, const void *data,
                        size_t size)
{
    if (size >= DIRECT_SIZE)
        return flush(output, task) && write_out(output, task, data, size);
    if (size > BUFFER_SIZE - output->used && !flush(output, task))
        return false;
    if (size)
        memcpy(output->buffer + output->used, data, size);
    output->used += size;
    /* A slow box may never run out of input, or may be a source that never returns. */
    bool slow = lpel_peek(&task->pace) > 10 * BASE_US;
    return !output->watched || !slow || base_now() - output->flushed < output->longest_delay ||
           flush_early(output, task);
}

/* ---- Checkpoints. Only the end of a file is checked, so resuming takes no longer for a large one.
 */

static bool sum_tail(int file, uint64_t size, uint64_t *checksum)
{
    enum { TAIL = 1 << 20 };
    struct base_checksum sum;
    base_checksum_start(&sum);
    char part[DIRECT_SIZE];
    uint64_t at = size > TAIL ? size - TAIL : 0;
    for (ssize_t got; at < size; at += (uint64_t)got) {
        errno = ENODATA;
        if ((got = pread(file, part, size - at < sizeof part ? size - at : sizeof part,
                         (off_t)at)) <= 0)
            return false;
        base_checksum_add(&sum, part, (size_t)got);
    }
    *checksum = base_checksum_value(&sum);
    return true;
}

int snet_output_cut(struct snet_output *output, struct lpel_task *task, struct snet_output_cut *cut,
                    int *descriptor)
{
    if (!snet_output_take(output, task))
        return ECANCELED;
    bool good = flush(output, task);
    *cut = (struct snet_output_cut){base_output_partial(output->file) != NULL,
                                    output->earlier + (uint64_t)output->figures.bytes, 0};
    snet_output_give_back(output);
    if (!good || !cut->is_file)
        return good ? 0 : ECANCELED;
    output->kept = true;
    return sum_tail(output->fd, cut->bytes, &cut->checksum) &&
                   (*descriptor = fcntl(output->fd, F_DUPFD_CLOEXEC, 0)) >= 0
               ? 0
               : errno;
}

int snet_output_resume(struct snet_output *output, const struct snet_output_cut *cut,
                       weir_error *error)
{
    const char *partial = base_output_partial(output->file);
    output->earlier = cut ? cut->bytes : 0;
    if (output->earlier && cut->is_file != (partial != NULL))
        return base_fail(error, "its output went to %s",
                         partial ? "standard output or a pipe" : "a file, so -o must be as it was");
    if (!partial)
        return WEIR_OK;
    uint64_t checksum;
    output->kept = cut && lseek(output->fd, 0, SEEK_END) > 0;
    if (output->earlier &&
        !(sum_tail(output->fd, cut->bytes, &checksum) && checksum == cut->checksum))
        return base_fail(
            error, "%s: the output up to there should be in %s, but is missing or has changed",
            output->name, partial);
    return WEIR_OK;
}

bool snet_output_rewind(struct snet_output *output)
{
    if (!base_output_partial(output->file) ||
        (ftruncate(output->fd, (off_t)output->earlier) == 0 && lseek(output->fd, 0, SEEK_END) >= 0))
        return true;
    snet_fail(output->core, "%s: cannot write: %m", output->name);
    return false;
}
