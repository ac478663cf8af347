/* The source: learns the file's dialect from its first lines, and emits the rest in blocks. */
#include "boxes.h"

#include "../clock.h"
#include "../input/parse.h"
#include "../input/unzip.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    BLOCK_BYTES = 132 << 10,
    LINE_LIMIT = 256 << 20,
    PIPE_SIZE_GUESS = 200 << 20,
    GZIP_MARK = 0x1f
};

typedef struct reader {
    weir_call *call;
    const char *name;
    int file;
    uint64_t size, done; /* in bytes; the size is 0 if it is not known */
    int status;          /* of the last read */
    unzip unzip;
    weir_text *text;
    dialect dialect;
    uint64_t lines;   /* taken so far */
    uint64_t emitted; /* those of them that come before the block */
    weir_field *block;
    size_t used;
} reader;

static ptrdiff_t read_file(void *context, void *bytes, size_t size)
{
    reader *self = context;
    size_t got;
    self->status = weir_read(self->call, self->file, self->name, bytes, size, &got);
    if (self->status)
        return -1;
    self->done += got;
    if (self->size)
        weir_progress(self->call, (double)self->done, (double)self->size);
    return (ptrdiff_t)got;
}

static int emit_block(reader *self, bool last)
{
    weir_field *block = self->block ? self->block : weir_field_new(NULL, PARSE_SLACK);
    uint64_t first = self->emitted + 1, count = self->lines - self->emitted;
    if (block)
        memset((char *)weir_data(block) + self->used, 0, PARSE_SLACK);
    weir_field_truncate(block, self->used + PARSE_SLACK);
    self->block = NULL;
    self->used = 0;
    self->emitted = self->lines;
    return weir_emit(self->call, 0, block, first, count,
                     weir_field_new(&self->dialect, sizeof self->dialect), last);
}

static int add_lines(reader *self, const char *lines, size_t length, size_t count)
{
    if (self->block && self->used + length + PARSE_SLACK > weir_size(self->block)) {
        int status = emit_block(self, false);
        if (status)
            return status;
    }
    if (!self->block)
        self->block =
            weir_field_new(NULL, (length > BLOCK_BYTES ? length : BLOCK_BYTES) + PARSE_SLACK);
    if (!self->block)
        return weir_fail(self->call, "out of memory");
    memcpy((char *)weir_data(self->block) + self->used, lines, length);
    self->used += length;
    self->lines += count;
    return WEIR_OK;
}

/* Lines that come before the body go to the dialect. */
static int take_lines(reader *self, const char *lines, size_t length, size_t count)
{
    const char *end = lines + length;
    for (; count > 0 && !self->dialect.settled; count--) {
        span line = {lines, memchr(lines, '\n', (size_t)(end - lines))};
        weir_error error;
        if (dialect_learn(&self->dialect, line, self->lines + 1, &error))
            return weir_fail(self->call, "%s: %s", self->name, error.message);
        if (self->dialect.settled)
            break;
        self->emitted = ++self->lines;
        lines = line.end + 1;
    }
    return count ? add_lines(self, lines, (size_t)(end - lines), count) : WEIR_OK;
}

static int read_lines(reader *self)
{
    weir_error error;
    char *lines;
    size_t length, count;
    int status;
    while ((status = weir_text_lines(self->text, &lines, &length, &count, &error)) == WEIR_OK) {
        status = take_lines(self, lines, length, count);
        if (status)
            return status;
    }
    if (self->unzip.fault)
        return weir_fail(self->call, "%s: %s", self->name, self->unzip.fault);
    if (status != WEIR_END)
        return self->status ? self->status : weir_fail(self->call, "%s", error.message);
    if (!self->dialect.settled && dialect_end(&self->dialect, &error))
        return weir_fail(self->call, "%s: %s", self->name, error.message);
    return emit_block(self, true);
}

/* Compressed text is about a third of its size. A pipe may bring anything. */
static uint64_t guess_text_size(const reader *self)
{
    unsigned char first;
    if (self->size == 0)
        return PIPE_SIZE_GUESS;
    return self->size * (pread(self->file, &first, 1, 0) == 1 && first == GZIP_MARK ? 3 : 1);
}

static int read_graph(weir_call *call)
{
    job *work = weir_context(call);
    work->started = seconds_now();
    bool standard = strcmp(work->path, "-") == 0;
    reader self = {.call = call,
                   .name = input_name(work),
                   .file = standard ? STDIN_FILENO : open(work->path, O_RDONLY | O_CLOEXEC),
                   .unzip = {.read = read_file, .context = &self},
                   .dialect = dialect_new(work->format, work->kernel->rules->cross)};
    if (self.file < 0)
        return weir_fail(call, "%s: cannot open: %m", self.name);
    struct stat about;
    if (fstat(self.file, &about) == 0 && S_ISREG(about.st_mode))
        self.size = (uint64_t)about.st_size;
    work->text_size = guess_text_size(&self);
    self.text = weir_text_open(self.name, unzip_read, &self.unzip, LINE_LIMIT, WEIR_TEXT_LENIENT);
    int status = self.text ? read_lines(&self) : weir_fail(call, "out of memory");
    weir_field_release(self.block);
    weir_text_close(self.text);
    unzip_close(&self.unzip);
    if (!standard)
        close(self.file);
    /* Part of a graph has no useful answer. */
    return status == WEIR_DRAINING
               ? weir_fail(call, "%s: stopped before the whole graph was read", self.name)
               : status;
}

weir_net *read_box(job *work)
{
    return weir_box_with(.name = "read",
                         .signature = "-> (lines, <first>, <count>, dialect, <last>)",
                         .call = read_graph, .context = work);
}
