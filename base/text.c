#include "base/text.h"

#include "base/decode.h"
#include "base/error.h"
#include "base/input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK = 64 * 1024 };

/* All that is needed to decode again from the start of a block. */
typedef struct block_start {
    uint64_t offset, lines;
    base_decoder decoder;
} block_start;

struct weir_text {
    const char *name;
    weir_text_source *source;
    void *context;
    size_t line_limit;
    size_t lines; /* given so far */
    bool ended;
    base_decoder decoder;
    uint64_t decoded; /* bytes of the source */
    /* A block is read only when no line end is at hand. So the last line given starts in the latest
     * block, or else in the last one before it that had a line end, or in the first. */
    block_start latest, earlier;
    /* Decoded text not yet given is clean[start, end), with no line end before `searched`. */
    char *clean;
    size_t start, searched, end, capacity;
    size_t raw_size;
    unsigned char raw[BLOCK];
};

weir_text *weir_text_open(const char *name, weir_text_source *source, void *context,
                          size_t line_limit, unsigned flags)
{
    weir_text *text = calloc(1, sizeof *text);
    if (text) {
        text->name = name;
        text->source = source;
        text->context = context;
        text->line_limit = line_limit;
        text->decoder.lenient = flags & WEIR_TEXT_LENIENT;
    }
    return text;
}

void weir_text_close(weir_text *text)
{
    if (text)
        free(text->clean);
    free(text);
}

static bool make_room(weir_text *text)
{
    if (text->start) {
        memmove(text->clean, text->clean + text->start, text->end - text->start);
        text->end -= text->start;
        text->searched -= text->start;
        text->start = 0;
    }
    size_t needed = text->end + BASE_DECODE_GROWTH * BLOCK + 1;
    if (needed <= text->capacity)
        return true;
    char *larger = realloc(text->clean, needed + needed / 2);
    if (larger) {
        text->clean = larger;
        text->capacity = needed + needed / 2;
    }
    return larger;
}

/* Reads and decodes one more block. */
static int fill(weir_text *text, weir_error *error)
{
    if (!make_room(text))
        return base_no_memory(error);
    ptrdiff_t got = text->source(text->context, text->raw + text->raw_size, BLOCK - text->raw_size);
    if (got < 0)
        return base_fail(error, "%s: cannot read: %m", text->name);
    text->ended = got == 0;
    text->raw_size += (size_t)got;
    if (text->lines > text->latest.lines)
        text->earlier = text->latest;
    text->latest = (block_start){text->decoded, text->lines, text->decoder};
    char *out = text->clean + text->end;
    size_t used = base_decode(&text->decoder, text->raw, text->raw_size, text->ended, &out);
    text->end = (size_t)(out - text->clean);
    text->decoded += used;
    text->raw_size -= used;
    memmove(text->raw, text->raw + used, text->raw_size);
    return WEIR_OK;
}

static int report_fault(const weir_text *text, weir_error *error)
{
    return base_fail(error, "%s: line %zu %s", text->name, text->lines + 1, text->decoder.fault);
}

int weir_text_line(weir_text *text, char **line, size_t *length, weir_error *error)
{
    for (;;) {
        size_t fresh = text->end - text->searched;
        char *found = fresh ? memchr(text->clean + text->searched, '\n', fresh) : NULL;
        text->searched = found ? (size_t)(found - text->clean) : text->end;
        *length = text->searched - text->start;
        if (*length > text->line_limit)
            return base_fail(error, "%s: line %zu is longer than the limit of %zu bytes",
                             text->name, text->lines + 1, text->line_limit);
        if (!found && text->decoder.fault)
            return report_fault(text, error);
        if (found || (text->ended && *length)) {
            *line = text->clean + text->start;
            (*line)[*length] = '\0';
            text->start = text->searched += found != NULL;
            text->lines++;
            return WEIR_OK;
        }
        int status = text->ended ? WEIR_END : fill(text, error);
        if (status)
            return status;
    }
}

/* Checkpoints hold places, so the meaning of `rest` must not change. */
int weir_text_tell(const weir_text *text, weir_text_place *place)
{
    if (text->lines == text->latest.lines)
        return WEIR_END;
    const block_start *from = text->lines > text->latest.lines + 1 ? &text->latest : &text->earlier;
    *place = (weir_text_place){
        from->offset,
        text->lines - 1,
        {from->lines, (uint64_t)from->decoder.encoding << 1 | from->decoder.after_return}};
    return WEIR_OK;
}

int weir_text_seek(weir_text *text, const weir_text_place *place, weir_error *error)
{
    if (place->rest[1] >> 1 > BASE_UTF16_BIG || place->rest[0] > place->lines)
        return base_fail(error, "%s: the place is not from weir_text_tell", text->name);
    text->decoder =
        (base_decoder){text->decoder.lenient, place->rest[1] & 1, place->rest[1] >> 1, NULL};
    text->decoded = place->offset;
    text->lines = place->rest[0];
    text->latest = text->earlier = (block_start){text->decoded, text->lines, text->decoder};
    text->start = text->searched = text->end = text->raw_size = 0;
    text->ended = false;
    int status = WEIR_OK;
    char *line;
    for (size_t length; status == WEIR_OK && text->lines < place->lines;)
        status = weir_text_line(text, &line, &length, error);
    return status == WEIR_END
               ? base_fail(error, "%s: ends before line %zu", text->name, (size_t)place->lines + 1)
               : status;
}

/* The inner loop has a fixed length, so that the compiler makes vector code of it. */
static size_t count_line_ends(const char *text, size_t length)
{
    enum { STRIDE = 64 };
    size_t count = 0;
    for (; length >= STRIDE; length -= STRIDE, text += STRIDE) {
        unsigned char some = 0;
        for (int i = 0; i < STRIDE; i++)
            some += text[i] == '\n';
        count += some;
    }
    while (length--)
        count += text[length] == '\n';
    return count;
}

int weir_text_lines(weir_text *text, char **lines, size_t *length, size_t *count, weir_error *error)
{
    int status = weir_text_line(text, lines, length, error);
    if (status)
        return status;
    (*lines)[(*length)++] = '\n';
    /* A line that is too long ends the batch, and the next call reports it. */
    const char *first = text->clean + text->start, *rest = first, *end = text->clean + text->end;
    while (rest < end) {
        size_t left = (size_t)(end - rest);
        const char *last =
            memrchr(rest, '\n', left > text->line_limit ? text->line_limit + 1 : left);
        if (!last)
            break;
        rest = last + 1;
    }
    size_t added = (size_t)(rest - first), more = count_line_ends(first, added);
    text->searched = text->start += added;
    text->lines += more;
    *length += added;
    *count = 1 + more;
    return WEIR_OK;
}

static ptrdiff_t read_descriptor(void *context, void *buffer, size_t size)
{
    ptrdiff_t got;
    do
        got = read(*(int *)context, buffer, size);
    while (got < 0 && errno == EINTR);
    return got;
}

typedef struct filtered {
    base_text_filter *filter;
    void *context;
    int descriptor;
} filtered;

static ptrdiff_t read_filtered(void *context, void *buffer, size_t size)
{
    filtered *file = context;
    return file->filter
               ? file->filter(file->context, read_descriptor, &file->descriptor, buffer, size)
               : read_descriptor(&file->descriptor, buffer, size);
}

static int report_size(const char *name, size_t limit, weir_error *error)
{
    return base_fail(error, "%s: larger than the limit of %zu bytes", name, limit);
}

static bool is_larger(int descriptor, size_t limit)
{
    struct stat file;
    return fstat(descriptor, &file) == 0 && S_ISREG(file.st_mode) && (size_t)file.st_size > limit;
}

static int fill_all(weir_text *text, size_t limit, weir_error *error)
{
    do {
        if (fill(text, error))
            return WEIR_FAILED;
        if (text->end > limit)
            return report_size(text->name, limit, error);
    } while (!text->ended && !text->decoder.fault);
    if (text->decoder.fault) {
        text->lines = count_line_ends(text->clean, text->end);
        return report_fault(text, error);
    }
    text->clean[text->end] = '\0';
    return WEIR_OK;
}

int weir_text_read(const char *path, size_t limit, unsigned flags, char **text, size_t *length,
                   weir_error *error)
{
    return base_text_read_through(path, NULL, NULL, limit, flags, text, length, error);
}

int base_text_read_through(const char *path, base_text_filter *filter, void *context, size_t limit,
                           unsigned flags, char **text, size_t *length, weir_error *error)
{
    *text = NULL;
    bool standard = strcmp(path, "-") == 0;
    int descriptor = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return base_fail(error, "%s: cannot open: %m", path);
    filtered file = {filter, context, descriptor};
    weir_text *reader = weir_text_open(base_input_name(path), read_filtered, &file, limit, flags);
    int status = !reader                        ? base_no_memory(error)
                 : is_larger(descriptor, limit) ? report_size(reader->name, limit, error)
                                                : fill_all(reader, limit, error);
    if (reader && status == WEIR_OK) {
        *text = reader->clean;
        reader->clean = NULL;
        if (length)
            *length = reader->end;
    }
    weir_text_close(reader);
    if (!standard)
        close(descriptor);
    return status;
}
