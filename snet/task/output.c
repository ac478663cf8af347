#include "snet/task/output.h"

#include "base/clock.h"
#include "base/error.h"
#include "base/output.h"
#include "lpel/io.h"
#include "snet/record/json.h"
#include "snet/task/call.h"
#include "snet/task/tasks.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { BUFFER_SIZE = 256 << 10, DIRECT_SIZE = 32 << 10, PIPE_SIZE = 1 << 20 };
enum { LONGEST_DELAY = 50 * BASE_MS };

struct snet_output {
    base_output *file;
    const char *name;
    int fd;
    bool watched;     /* it is under its name already, so someone may be reading it */
    atomic_bool busy; /* a task has the rest of this, and may be suspended */
    bool widened;
    bool by_lines;                /* the launcher must not be left with half a line */
    void (*before_writing)(void); /* until the first write */
    int64_t flushed;
    size_t used;
    char buffer[BUFFER_SIZE];
};

int snet_output_open(const struct snet_core *core, void (*before_writing)(void),
                     struct snet_output **result, weir_error *error)
{
    if (core->rank != 0)
        return WEIR_OK;
    struct snet_output *output = *result = calloc(1, sizeof *output);
    if (!output)
        return base_no_memory(error);
    const char *path = core->options.output;
    bool standard = !path || !strcmp(path, "-");
    if (base_output_open(path, &output->file, error) != WEIR_OK)
        return WEIR_FAILED;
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
    base_output_write(output->file, output->buffer, output->used);
    return base_output_seal(output->file, error);
}

int snet_output_commit(struct snet_output *output, weir_error *error)
{
    base_output *file = output->file;
    output->file = NULL;
    return base_output_commit(file, error);
}

void snet_output_abandon(struct snet_output *output)
{
    if (output) {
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
static bool take(struct snet_task *task, struct snet_output *output)
{
    while (atomic_exchange_explicit(&output->busy, true, memory_order_acquire))
        if (lpel_sleep(&task->lpel, 50 * BASE_US) != 0)
            return false;
    return true;
}

static void give_back(struct snet_output *output)
{
    atomic_store_explicit(&output->busy, false, memory_order_release);
}

static bool write_out(struct snet_task *task, struct snet_output *output, const void *data,
                      size_t size)
{
    /* A pipe of the usual size would stop the task every few microseconds of a fast reader. */
    if (size >= DIRECT_SIZE && !output->widened) {
        output->widened = true;
        fcntl(output->fd, F_SETPIPE_SZ, PIPE_SIZE);
    }
    if (size)
        announce(output);
    int64_t result = lpel_write(&task->lpel, output->fd, data, size);
    if (result < 0)
        snet_fail(task->core, "%s: cannot write: %s", output->name, strerror((int)-result));
    return result >= 0;
}

static bool flush(struct snet_task *task, struct snet_output *output)
{
    size_t used = output->used;
    output->used = 0;
    output->flushed = base_now();
    return write_out(task, output, output->buffer, used);
}

/* Flushes for the sake of a reader, although there is room for more. */
static bool flush_early(struct snet_task *task, struct snet_output *output)
{
    if (!output->by_lines)
        return flush(task, output);
    const char *last = memrchr(output->buffer, '\n', output->used);
    size_t whole = last ? (size_t)(last + 1 - output->buffer) : 0, rest = output->used - whole;
    output->used = whole;
    bool good = flush(task, output);
    memmove(output->buffer, output->buffer + whole, rest);
    output->used = rest;
    return good;
}

void snet_output_pause(struct snet_task *task)
{
    struct snet_output *output = task->tasks->output;
    task->printed = false;
    if (take(task, output)) {
        flush_early(task, output);
        give_back(output);
    }
}

static bool append(struct snet_task *task, struct snet_output *output, const void *data,
                   size_t size)
{
    if (size >= DIRECT_SIZE)
        return flush(task, output) && write_out(task, output, data, size);
    if (size > BUFFER_SIZE - output->used && !flush(task, output))
        return false;
    if (size)
        memcpy(output->buffer + output->used, data, size);
    output->used += size;
    task->printed = output->watched;
    /* A slow box may never run out of input, or may be a source that never returns. */
    bool slow = lpel_peek(&task->lpel.pace) > 10 * BASE_US;
    return !output->watched || !slow || base_now() - output->flushed < LONGEST_DELAY ||
           flush_early(task, output);
}

int weir_output(weir_call *call, const void *data, size_t size)
{
    struct snet_output *output = call->task->tasks->output;
    if (!output)
        return weir_fail(call,
                         "it prints on rank %d, but the output is on rank 0; give the box "
                         "the flag WEIR_ON_FIRST_RANK",
                         call->task->core->rank);
    struct snet_task *task = snet_call_enter(call);
    if (!take(task, output))
        return snet_call_leave(call, false);
    bool good = append(task, output, data, size);
    give_back(output);
    return snet_call_leave(call, good);
}

int weir_printf(weir_call *call, const char *format, ...)
{
    char line[1024], *text = line;
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    int length = vsnprintf(line, sizeof line, format, arguments);
    if (length >= (int)sizeof line && (text = malloc((size_t)length + 1)))
        vsnprintf(text, (size_t)length + 1, format, again);
    va_end(again);
    va_end(arguments);
    int status = length < 0 || !text ? weir_fail(call, "cannot format \"%s\"", format)
                                     : weir_output(call, text, length);
    if (text != line)
        free(text);
    return status;
}

static int print_record(weir_call *call)
{
    weir_record *record = weir_input(call);
    weir_error error = {"out of memory"};
    char *line;
    size_t length;
    int status = record ? snet_record_to_json(record, &line, &length, &error) : WEIR_FAILED;
    weir_record_free(record);
    if (status != WEIR_OK)
        return weir_fail(call, "%s", error.message);
    status = weir_output(call, line, length);
    free(line);
    return status;
}

weir_net *snet_json_sink(void)
{
    return weir_box("output", "... ->", print_record);
}
