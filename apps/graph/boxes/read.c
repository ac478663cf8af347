/* The source: learns the file's dialect from its first lines, and emits the rest in blocks. */
#include "boxes.h"

#include "../clock.h"
#include "../input/parse.h"
#include "../input/unzip.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BLOCK_BYTES = 256 << 10, LINE_LIMIT = 256 << 20 };

typedef struct reader {
    weir_call *call;
    const char *name;
    int file;
    int status; /* of the last read */
    unzip unzip;
    weir_text *text;
    dialect dialect;
    uint64_t lines; /* given so far */

    weir_field *block;
    char *start, *end, *limit;
    uint64_t first_line;
} reader;

static ptrdiff_t read_file(void *context, void *bytes, size_t size)
{
    reader *self = context;
    size_t got;
    self->status = weir_read(self->call, self->file, self->name, bytes, size, &got);
    return self->status ? -1 : (ptrdiff_t)got;
}

static int open_block(reader *self, size_t needed)
{
    size_t size = needed > BLOCK_BYTES ? needed : BLOCK_BYTES;
    self->block = weir_field_new(NULL, size + PARSE_SLACK);
    if (!self->block)
        return weir_fail(self->call, "out of memory");
    self->start = self->end = weir_data(self->block);
    self->limit = self->start + size;
    self->first_line = self->lines;
    return WEIR_OK;
}

static int emit_block(reader *self, uint64_t next_line, bool last)
{
    weir_field *block = self->block;
    self->block = NULL;
    memset(self->end, 0, PARSE_SLACK);
    weir_field_truncate(block, (size_t)(self->end - self->start) + PARSE_SLACK);
    return weir_emit(self->call, 0, block, self->first_line, next_line - self->first_line,
                     weir_field_new(&self->dialect, sizeof self->dialect), last);
}

static int add_line(reader *self, const char *line, size_t length)
{
    if (!self->block || length >= (size_t)(self->limit - self->end)) {
        int status = self->block ? emit_block(self, self->lines, false) : WEIR_OK;
        if (status || (status = open_block(self, length + 1)))
            return status;
    }
    self->end = mempcpy(self->end, line, length);
    *self->end++ = '\n';
    return WEIR_OK;
}

static int emit_last_block(reader *self)
{
    weir_error error;
    if (!self->dialect.settled && dialect_end(&self->dialect, &error))
        return weir_fail(self->call, "%s: %s", self->name, error.message);
    self->lines++;
    int status = self->block ? WEIR_OK : open_block(self, 0);
    return status ? status : emit_block(self, self->lines, true);
}

static int read_lines(reader *self)
{
    weir_error error;
    char *line;
    size_t length;
    int status;
    while ((status = weir_text_line(self->text, &line, &length, &error)) == WEIR_OK) {
        self->lines++;
        if (!self->dialect.settled &&
            dialect_learn(&self->dialect, (span){line, line + length}, self->lines, &error))
            return weir_fail(self->call, "%s: %s", self->name, error.message);
        if (self->dialect.settled && (status = add_line(self, line, length)))
            return status;
    }
    if (status == WEIR_END)
        return emit_last_block(self);
    if (self->unzip.fault)
        return weir_fail(self->call, "%s: %s", self->name, self->unzip.fault);
    return self->status ? self->status : weir_fail(self->call, "%s", error.message);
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
    self.text = weir_text_open(self.name, unzip_read, &self.unzip, LINE_LIMIT, WEIR_TEXT_LENIENT);
    int status = self.text ? read_lines(&self) : weir_fail(call, "out of memory");
    weir_field_release(self.block);
    weir_text_close(self.text);
    unzip_close(&self.unzip);
    if (!standard)
        close(self.file);
    return status;
}

weir_net *read_box(job *work)
{
    return weir_box_with(.name = "read",
                         .signature = "-> (lines, <first>, <count>, dialect, <last>)",
                         .call = read_graph, .context = work);
}
