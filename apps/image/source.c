#include "source.h"

#include "apps/common/resume.h"
#include "image.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_LIMIT ((size_t)2 << 30)

enum { HEAD_SIZE = 4096 }; /* enough to tell an image by */

/* The box's state. A resumed job walks the operands again, and reads nothing before this place. */
typedef struct place {
    uint64_t steps, names; /* the paths so far, with the one about to be read, and their hash */
} place;

typedef struct walk {
    weir_call *call;
    const image_source *source;
    place at, resumed;
    size_t files, skipped; /* in the current folder */
    size_t done, total;    /* files of any kind, for the progress line */
} walk;

typedef struct contents {
    weir_field *bytes; /* with room to spare */
    size_t size;
    int cause; /* an errno value, if the file could not be read */
} contents;

weir_field *image_first_problem(const weir_field *earlier, const char *text)
{
    if (weir_size(earlier))
        return weir_field_new(weir_data(earlier), weir_size(earlier));
    return weir_field_new(text, strlen(text));
}

/* The task may have changed threads, so the compiler must not reuse an earlier address of errno. */
__attribute__((noinline)) static int last_error(void)
{
    return errno;
}

static int emit_file(walk *walk, const char *path, weir_field *bytes, const char *problem)
{
    walk->files++;
    return weir_emit(walk->call, 0, weir_field_new(path, strlen(path) + 1), bytes,
                     weir_field_new(problem, strlen(problem)));
}

static int emit_failure(walk *walk, const char *path, int cause)
{
    char text[128];
    return emit_file(walk, path, weir_field_new(NULL, 0),
                     cause == EFBIG ? "the file is over the limit of 2 GiB"
                                    : strerror_r(cause, text, sizeof text));
}

/* Reads on until the end of the file, an error, or `capacity` bytes in all. */
static int read_up_to(weir_call *call, int fd, contents *file, size_t capacity)
{
    weir_field *larger = weir_field_new(NULL, capacity);
    if (!larger) {
        file->cause = ENOMEM;
        return WEIR_OK;
    }
    char *data = weir_data(larger);
    if (file->bytes)
        memcpy(data, weir_data(file->bytes), file->size);
    weir_field_release(file->bytes);
    file->bytes = larger;

    for (size_t got = 1; got && file->size < capacity; file->size += got) {
        int status = weir_read(call, fd, NULL, data + file->size, capacity - file->size, &got);
        if (status == WEIR_FAILED) {
            file->cause = (int)got;
            return WEIR_OK;
        }
        if (status != WEIR_OK)
            return status;
    }
    return WEIR_OK;
}

/* Reads an image whole, but only the start of anything else, which may be a film or endless. */
static int read_contents(weir_call *call, int fd, contents *file)
{
    struct stat about;
    size_t expected = fstat(fd, &about) == 0 && S_ISREG(about.st_mode) ? (size_t)about.st_size : 0;
    size_t capacity = HEAD_SIZE;
    int status = read_up_to(call, fd, file, capacity);
    while (status == WEIR_OK && !file->cause && file->size == capacity &&
           image_recognised(weir_data(file->bytes), file->size)) {
        if (expected > FILE_LIMIT || file->size > FILE_LIMIT) {
            file->cause = EFBIG;
            break;
        }
        /* The spare byte is for finding the end. */
        capacity = expected >= capacity ? expected + 1 : 2 * capacity;
        if (capacity > FILE_LIMIT)
            capacity = FILE_LIMIT + 1;
        status = read_up_to(call, fd, file, capacity);
    }
    return status;
}

/* A file with such a name is meant as an image, so it is an error if it cannot be decoded. */
static bool named_as_image(const char *path)
{
    static const char *const endings[] = {".png", ".jpg",  ".jpeg", ".jpe",  ".jfif", ".pnm",
                                          ".pbm", ".pgm",  ".ppm",  ".pam",  ".gif",  ".bmp",
                                          ".tif", ".tiff", ".webp", ".heic", ".avif", ".jxl"};
    const char *ending = strrchr(path, '.');
    for (size_t i = 0; ending && i < sizeof endings / sizeof *endings; i++) {
        if (strcasecmp(ending, endings[i]) == 0)
            return true;
    }
    return false;
}

static int read_open_file(walk *walk, int fd, const char *path, bool may_skip)
{
    weir_progress(walk->call, (double)walk->done++, (double)walk->total);
    contents file = {0};
    int status = read_contents(walk->call, fd, &file);
    if (status != WEIR_OK || file.cause) {
        weir_field_release(file.bytes);
        return status != WEIR_OK ? status : emit_failure(walk, path, file.cause);
    }
    if (may_skip && !image_recognised(weir_data(file.bytes), file.size)) {
        weir_field_release(file.bytes);
        walk->skipped++;
        return WEIR_OK;
    }
    weir_field_truncate(file.bytes, file.size);
    return emit_file(walk, path, file.bytes, "");
}

static int read_file(walk *walk, const char *path, bool may_skip)
{
    int fd, status = weir_open(walk->call, path, NULL, O_RDONLY, &fd);
    if (status != WEIR_OK)
        return status == WEIR_FAILED && fd < 0 ? emit_failure(walk, path, -fd) : status;
    status = read_open_file(walk, fd, path, may_skip);
    close(fd);
    return status;
}

static bool is_behind(const walk *walk)
{
    return walk->at.steps < walk->resumed.steps;
}

static int fail_to_resume(const walk *walk)
{
    return weir_fail(walk->call, "files have been added, removed or renamed since the checkpoint");
}

/* Comes before each path. If the walk is then still behind, that path is not to be read. */
static int step(walk *walk, const char *path)
{
    place *at = &walk->at;
    *at = (place){at->steps + 1, command_hash(at->names, path)};
    if (is_behind(walk)) {
        walk->files++;
        walk->done++;
        return WEIR_OK;
    }
    if (at->steps == walk->resumed.steps && at->names != walk->resumed.names)
        return fail_to_resume(walk);
    *(place *)weir_state(walk->call) = *at;
    return weir_mark(walk->call);
}

static bool is_same_folder(const char *path, const struct stat *folder)
{
    struct stat other;
    return path && stat(path, &other) == 0 && other.st_dev == folder->st_dev &&
           other.st_ino == folder->st_ino;
}

static bool is_avoided(const image_source *source, const struct stat *folder)
{
    return is_same_folder(source->avoid, folder) ||
           is_same_folder(source->line->stream.checkpoint, folder);
}

static FTSENT *next_entry(const image_source *source, FTS *tree)
{
    FTSENT *entry;
    while ((entry = fts_read(tree))) {
        bool hidden = entry->fts_level > FTS_ROOTLEVEL && entry->fts_name[0] == '.';
        if (entry->fts_info == FTS_D && (hidden || is_avoided(source, entry->fts_statp)))
            fts_set(tree, entry, FTS_SKIP);
        if (!hidden)
            break;
    }
    return entry;
}

static size_t count_files(const image_source *source)
{
    size_t count = 0;
    FTS *tree = fts_open(source->line->operands, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    if (!tree)
        return 0;
    for (const FTSENT *entry; (entry = next_entry(source, tree));)
        count += entry->fts_info == FTS_F;
    fts_close(tree);
    return count;
}

/* Whether a file in a folder gives no record. Such a file, which may be the job's own log, is kept
 * out of checkpoints, and so is not opened with weir_open. */
static bool is_other_file(const FTSENT *entry)
{
    if (entry->fts_level == FTS_ROOTLEVEL || named_as_image(entry->fts_name))
        return false;
    uint8_t head[HEAD_SIZE];
    FILE *file = fopen(entry->fts_path, "rbe");
    if (!file)
        return false;
    size_t size = fread(head, 1, sizeof head, file);
    bool other = !ferror(file) && !image_recognised(head, size);
    fclose(file);
    return other;
}

void image_source_list(const image_source *source, command *line)
{
    if (!line->stream.checkpoint)
        return;
    for (char **path = line->operands; *path; path++)
        resume_check_file(line, *path);
    /* A folder that cannot be searched is left for the source to report. */
    FTS *tree = fts_open(line->operands, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    if (!tree)
        return;
    for (const FTSENT *entry; (entry = next_entry(source, tree));)
        if (entry->fts_info == FTS_F && !is_other_file(entry))
            resume_add_input(line, entry->fts_path);
    fts_close(tree);
}

static int visit(walk *walk, const FTSENT *entry)
{
    int kind = entry->fts_info;
    if (kind == FTS_D || kind == FTS_DP || kind == FTS_DC || kind == FTS_DEFAULT ||
        (kind == FTS_SLNONE && !named_as_image(entry->fts_name)))
        return WEIR_OK; /* folders, links back to one above or to nothing, pipes and devices */
    if (kind == FTS_F && walk->source->line->stream.checkpoint && is_other_file(entry)) {
        walk->skipped++;
        walk->done++;
        return WEIR_OK;
    }
    int status = step(walk, entry->fts_path);
    if (status != WEIR_OK || is_behind(walk))
        return status;
    if (kind == FTS_F)
        return read_file(walk, entry->fts_path, !named_as_image(entry->fts_name));
    return emit_failure(walk, entry->fts_path, kind == FTS_SLNONE ? ENOENT : entry->fts_errno);
}

static int by_name(const FTSENT **a, const FTSENT **b)
{
    return strcmp((*a)->fts_name, (*b)->fts_name);
}

static int fail_folder(walk *walk, const char *path, int cause)
{
    int status = step(walk, path);
    return status != WEIR_OK || is_behind(walk) ? status : emit_failure(walk, path, cause);
}

static int read_folder(walk *walk, char *path)
{
    FTS *tree = fts_open((char *[]){path, NULL}, FTS_LOGICAL | FTS_NOCHDIR, by_name);
    if (!tree)
        return fail_folder(walk, path, last_error());
    walk->files = walk->skipped = 0;
    int status = WEIR_OK;
    FTSENT *entry;
    while (status == WEIR_OK && (entry = next_entry(walk->source, tree)))
        status = visit(walk, entry);
    if (status == WEIR_OK && last_error())
        status = fail_folder(walk, path, last_error());
    fts_close(tree);

    const command *line = walk->source->line;
    if (status != WEIR_OK || line->stream.quiet)
        return status;
    if (!walk->files)
        fprintf(stderr, "%s: %s: the folder has no images\n", line->name, path);
    else if (walk->skipped)
        fprintf(stderr, "%s: %s: skipped %zu %s\n", line->name, path, walk->skipped,
                walk->skipped == 1 ? "file that is not an image" : "files that are not images");
    return WEIR_OK;
}

static int read_operand(walk *walk, char *path)
{
    struct stat about;
    bool is_input = strcmp(path, "-") == 0;
    if (!is_input && stat(path, &about) == 0 && S_ISDIR(about.st_mode))
        return read_folder(walk, path);
    int status = step(walk, path);
    if (status != WEIR_OK || is_behind(walk))
        return status;
    return is_input ? read_open_file(walk, STDIN_FILENO, path, false)
                    : read_file(walk, path, false);
}

static int read_operands(weir_call *call)
{
    walk walk = {.call = call, .source = weir_context(call), .resumed = *(place *)weir_state(call)};
    walk.total = count_files(walk.source);
    int status = WEIR_OK;
    for (char **path = walk.source->line->operands; *path && status == WEIR_OK; path++)
        status = read_operand(&walk, *path);
    return status == WEIR_OK && is_behind(&walk) ? fail_to_resume(&walk) : status;
}

weir_net *image_source_box(image_source *source)
{
    return weir_box_with(.name = "read", .signature = "-> (file, bytes, problem)",
                         .call = read_operands, .context = source, .state_size = sizeof(place),
                         .flags = WEIR_RESUMABLE);
}
