/* The source: learns the file's dialect, and emits its body in blocks. Lines of numbers go out as
 * text, to be parsed in parallel. Names need one table, so they are parsed here.
 *
 * Its state is its place: the first line that it has not emitted, or in a METIS graph the first
 * edge. Gzip and UTF-16 allow no seek, so a resumed run reads up to that place and passes over it.
 */
#include "boxes.h"

#include "../input/input.h"
#include "../input/unzip.h"
#include "block.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    BLOCK_BYTES = 132 << 10,
    BLOCK_EDGES = 8192,
    LINE_LIMIT = 256 << 20,
    PIPE_SIZE_GUESS = 200 << 20,
    GZIP_MARK = 0x1f
};

typedef struct reader {
    weir_call *call;
    job *work;
    uint64_t resumed_at; /* the place */
    int file;
    uint64_t size, done; /* in bytes; the size is 0 if it is not known */
    int status;          /* of the last read */
    unzip unzip;
    input input;
    weir_error error;

    weir_field *block; /* of text, being filled */
    size_t used;
    uint64_t first, count; /* of its lines */
} reader;

static ptrdiff_t read_file(void *context, void *bytes, size_t size)
{
    reader *self = context;
    size_t got = 0, more;
    /* Short reads would end the blocks at other lines than a resumed run does. */
    do {
        self->status = weir_read(self->call, self->file, self->input.name, (char *)bytes + got,
                                 size - got, &more);
        if (self->status)
            return -1;
        got += more;
    } while (self->work->has_checkpoints && more && got < size);
    self->done += got;
    if (self->size)
        weir_progress(self->call, (double)self->done, (double)self->size);
    return (ptrdiff_t)got;
}

/* The status for the box, after the input has failed. */
static int input_failed(const reader *self)
{
    if (self->unzip.fault)
        return weir_fail(self->call, "%s: %s", self->input.name, self->unzip.fault);
    return self->status ? self->status : weir_fail(self->call, "%s", self->error.message);
}

static int emit(const reader *self, weir_field *block, uint64_t first, uint64_t count, bool last)
{
    const dialect *spelling = &self->input.learnt.spelling;
    return weir_emit(self->call, 0, block, first, count, weir_field_new(spelling, sizeof *spelling),
                     last);
}

/* After a block has been emitted with this status. */
static int mark(const reader *self, int status, uint64_t place)
{
    *(uint64_t *)weir_state(self->call) = place;
    return status ? status : weir_mark(self->call);
}

/* ---- Blocks of text. */

static int emit_lines(reader *self, bool last)
{
    weir_field *block = self->block ? self->block : weir_field_new(NULL, PARSE_SLACK);
    if (block)
        memset((char *)weir_data(block) + self->used, 0, PARSE_SLACK);
    weir_field_truncate(block, self->used + PARSE_SLACK);
    self->block = NULL;
    self->used = 0;
    return emit(self, block, self->first, self->count, last);
}

static int add_lines(reader *self, const piece *next)
{
    size_t length = span_length(next->lines);
    if (self->block && self->used + length + PARSE_SLACK > weir_size(self->block)) {
        int status = mark(self, emit_lines(self, false), next->first);
        if (status)
            return status;
    }
    if (!self->block) {
        self->block =
            weir_field_new(NULL, (length > BLOCK_BYTES ? length : BLOCK_BYTES) + PARSE_SLACK);
        self->first = next->first;
        self->count = 0;
    }
    if (!self->block)
        return weir_fail(self->call, "out of memory");
    memcpy((char *)weir_data(self->block) + self->used, next->lines.start, length);
    self->used += length;
    self->count += next->count;
    return WEIR_OK;
}

/* ---- Blocks that are parsed already. */

static int emit_named(reader *self, const piece *next)
{
    const dialect *spelling = &self->input.learnt.spelling;
    size_t room = most_edges(spelling, span_length(next->lines), next->count);
    bool weighted = dialect_has_weights(spelling);
    parsed found = {.ends = allocate(2 * room, sizeof *found.ends),
                    .weights = weighted ? allocate(room, sizeof *found.weights) : NULL,
                    .names = &self->work->names};
    int status;
    if (!found.ends || (weighted && !found.weights))
        status = weir_fail(self->call, "out of memory");
    else if (parse_block(spelling, next->lines, next->first, &found, &self->error))
        status = weir_fail(self->call, "%s: %s", self->input.name, self->error.message);
    else
        status = emit(self, block_pack(&found), BLOCK_PARSED, 0, false);
    free(found.ends);
    free(found.weights);
    buffer_clear(&found.lone);
    return mark(self, status, next->first + next->count);
}

static int emit_metis(reader *self)
{
    const input *file = &self->input;
    size_t edges = file->learnt.spelling.entries;
    int status = WEIR_OK;
    for (size_t first = self->resumed_at; status == WEIR_OK && first < edges;
         first += BLOCK_EDGES) {
        parsed some = {.ends = (uint64_t *)file->ends.data + 2 * first,
                       .weights = file->weights.size ? (double *)file->weights.data + first : NULL,
                       .edges = edges - first < BLOCK_EDGES ? edges - first : BLOCK_EDGES};
        status =
            mark(self, emit(self, block_pack(&some), BLOCK_PARSED, 0, false), first + some.edges);
    }
    return status;
}

/* ---- The file. */

/* Every rank knows the source's id from the command line, so the name is given that id. */
static int settle_source(reader *self)
{
    job *work = self->work;
    if (!work->source)
        return WEIR_OK;
    span name = {work->source, work->source + strlen(work->source)};
    uint64_t id;
    unsigned range = 0;
    const dialect *spelling = &self->input.learnt.spelling;
    if (dialect_has_names(spelling)) {
        work->names.first_id = work->given.source;
        return names_add(&work->names, "", name, &id) ? WEIR_OK
                                                      : weir_fail(self->call, "out of memory");
    }
    work->misused = !read_id(name, &id, &range);
    if (!work->misused)
        return WEIR_OK;
    if (spelling->format == FORMAT_EDGES && !spelling->model_line)
        return weir_fail(self->call, "%s: has no edges, so no vertex %s to be the source",
                         self->input.name, work->source);
    return weir_fail(self->call,
                     "--source: '%s' is not an integer of up to 64 bits, as the ids of %s are",
                     work->source, self->input.name);
}

/* Takes off the lines that an earlier run has emitted. Returns whether any are left. */
static bool skip_emitted(const reader *self, piece *next)
{
    if (next->first + next->count <= self->resumed_at)
        return false;
    numbered_line rest = {next->lines, next->first}, line;
    while (rest.number < self->resumed_at && next_line(&rest, &line))
        next->count--;
    next->lines = rest.text;
    next->first = rest.number;
    return true;
}

static int read_body(reader *self)
{
    if (input_start(&self->input, &self->work->reading, &self->error))
        return input_failed(self);
    const lesson *learnt = &self->input.learnt;
    memcpy(self->work->note, learnt->note, sizeof learnt->note);
    int status = settle_source(self);
    if (status == WEIR_OK && learnt->spelling.format == FORMAT_METIS)
        status = emit_metis(self);
    for (piece next; status == WEIR_OK;) {
        status = input_next(&self->input, &next, &self->error);
        if (status)
            return status == WEIR_END ? emit_lines(self, true) : input_failed(self);
        if (!skip_emitted(self, &next))
            continue;
        status =
            dialect_has_names(&learnt->spelling) ? emit_named(self, &next) : add_lines(self, &next);
    }
    return status;
}

/* Compressed text is about a third of its size. A pipe may bring anything. */
static uint64_t guess_text_size(const reader *self)
{
    unsigned char first;
    if (self->size == 0)
        return PIPE_SIZE_GUESS;
    return self->size * (pread(self->file, &first, 1, 0) == 1 && first == GZIP_MARK ? 3 : 1);
}

static int read_opened(reader *self)
{
    struct stat about;
    if (fstat(self->file, &about) == 0 && S_ISREG(about.st_mode))
        self->size = (uint64_t)about.st_size;
    self->work->text_size = guess_text_size(self);
    self->input.text =
        weir_text_open(self->input.name, unzip_read, &self->unzip, LINE_LIMIT, WEIR_TEXT_LENIENT);
    int status = self->input.text ? read_body(self) : weir_fail(self->call, "out of memory");
    weir_field_release(self->block);
    weir_text_close(self->input.text);
    input_clear(&self->input);
    unzip_close(&self->unzip);
    return status;
}

static int read_graph(weir_call *call)
{
    job *work = weir_context(call);
    bool standard = strcmp(work->path, "-") == 0;
    const char *name = input_name(work);
    reader self = {.call = call,
                   .work = work,
                   .resumed_at = *(uint64_t *)weir_state(call),
                   .file = STDIN_FILENO,
                   .unzip = {.read = read_file, .context = &self},
                   .input = {.name = name},
                   .first = 1};
    int status = standard ? WEIR_OK : weir_open(call, work->path, name, O_RDONLY, &self.file);
    if (status == WEIR_OK) {
        status = read_opened(&self);
        if (!standard)
            close(self.file);
    }
    /* Part of a graph has no useful answer. */
    return status == WEIR_DRAINING
               ? weir_fail(call, "%s: stopped before the whole graph was read", name)
               : status;
}

static void place_state(weir_call *call, archive *file)
{
    uint64_t *place = weir_state(call);
    ARCHIVE(file, *place);
}
DEFINE_SAVE_AND_LOAD(place_state)

weir_net *read_box(job *work)
{
    return weir_box_with(.name = "read",
                         .signature = "-> (lines, <first>, <count>, dialect, <last>)",
                         .call = read_graph, .context = work, .state_size = sizeof(uint64_t),
                         .save = place_state_save, .load = place_state_load,
                         .flags = WEIR_RESUMABLE);
}
