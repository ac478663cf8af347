#include "archives.h"

#include "sigmf.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <weir/text.h>
#include <zlib.h>

enum { MOST_MEMBERS = 1000000, BLOCK = 256 * 1024, EXTENSION = sizeof ".sigmf-meta" - 1 };

struct mti_archive {
    const char *path;
    struct archive *stream;
    gzFile gzip;            /* libarchive's own filter ignores gzip's checksum */
    const char *gzip_fault; /* or NULL; libarchive would call any of them truncation */
    char block[BLOCK];
    locale_t utf8; /* or 0 */
    bool failed;   /* in reading a member */

    /* If the entered member's bytes lie in the file as they are, where the rest of them are.
     * libarchive cannot seek, so after a skip they are read from `plain`. */
    int64_t start, end;
    int plain;

    /* From the listing. A member that comes again replaces the earlier one, as in unpacking. */
    json_t *members; /* for each name, its position */
    char chosen[PATH_MAX], *metadata;
    char recordings[512]; /* the first few names, for messages */
    size_t matches;
};

bool mti_archive_refuse(const mti_archive *self, char problem[MTI_PROBLEM_SIZE])
{
    const char *cause = self->gzip_fault ? self->gzip_fault : archive_error_string(self->stream);
    return mti_refuse(problem, "the archive is damaged or cannot be read: %s",
                      cause ? cause : "it ends too early");
}

static la_ssize_t read_gzip(struct archive *stream, void *archive, const void **block)
{
    (void)stream;
    mti_archive *self = archive;
    *block = self->block;
    int got = gzread(self->gzip, self->block, sizeof self->block), status = Z_OK;
    if (got <= 0)
        gzerror(self->gzip, &status);
    if (status == Z_OK)
        return got;
    self->gzip_fault = status == Z_BUF_ERROR    ? "truncated gzip data"
                       : status == Z_DATA_ERROR ? "invalid gzip data or checksum"
                                                : zError(status);
    return -1;
}

/* The checksum follows the end of the tar. */
static bool check_gzip(mti_archive *self)
{
    const void *block;
    la_ssize_t got = !gzdirect(self->gzip);
    while (got > 0)
        got = read_gzip(self->stream, self, &block);
    return !got;
}

/* Only filters that libarchive has built in; for others it would start programs. */
static bool rewind_archive(mti_archive *self, char *problem)
{
    archive_read_free(self->stream);
    struct archive *stream = self->stream = archive_read_new();
    if (!stream)
        return mti_refuse(problem, "out of memory");
    archive_read_support_filter_bzip2(stream);
    archive_read_support_filter_xz(stream);
    archive_read_support_filter_zstd(stream);
    archive_read_support_format_tar(stream);
    archive_read_support_format_zip(stream);
    bool gzipped = !gzrewind(self->gzip) && !gzdirect(self->gzip);
    int status = gzipped ? archive_read_open(stream, self, NULL, read_gzip, NULL)
                         : archive_read_open_filename(stream, self->path, BLOCK);
    if (status == ARCHIVE_OK)
        return true;
    if (self->gzip_fault)
        return mti_archive_refuse(self, problem);
    const char *cause = archive_error_string(stream);
    return mti_refuse(
        problem,
        "is not a .sigmf-meta file, and cannot be read as a SigMF archive (tar or zip): %s",
        cause ? cause : "it ends too early");
}

static const char *without_dots(const char *name)
{
    while (name && !strncmp(name, "./", 2))
        name += 2;
    return name;
}

/* Returns ARCHIVE_OK, ARCHIVE_EOF or less. libarchive converts names to the thread's locale, and in
 * the C locale it loses those that are not ASCII. */
static int next_member(mti_archive *self, struct archive_entry **entry, const char **name)
{
    locale_t previous = uselocale(self->utf8);
    int status = archive_read_next_header(self->stream, entry);
    if (status == ARCHIVE_WARN)
        status = ARCHIVE_OK;
    *name = status == ARCHIVE_OK ? without_dots(archive_entry_pathname(*entry)) : NULL;
    uselocale(previous);
    return status;
}

bool mti_archive_skip(mti_archive *self, int64_t size)
{
    if (size > self->end - self->start ||
        (self->plain = open(self->path, O_RDONLY | O_CLOEXEC)) < 0)
        return false;
    self->start += size;
    return true;
}

static la_ssize_t read_plain(mti_archive *self, void *buffer, size_t size)
{
    size_t left = (size_t)(self->end - self->start);
    ssize_t got =
        TEMP_FAILURE_RETRY(pread(self->plain, buffer, size < left ? size : left, self->start));
    if (got < 0)
        archive_set_error(self->stream, errno, "%s", strerror(errno));
    self->start += got > 0 ? got : 0;
    return got || !left ? got : -1;
}

ptrdiff_t mti_archive_read(void *archive, void *buffer, size_t size)
{
    mti_archive *self = archive;
    la_ssize_t got = self->plain >= 0 ? read_plain(self, buffer, size)
                                      : archive_read_data(self->stream, buffer, size);
    self->failed |= got < 0;
    return got < 0 ? -1 : got;
}

static const char *last_part(const char *name)
{
    const char *slash = strrchr(name, '/');
    return slash ? slash + 1 : name;
}

/* macOS adds a file "._NAME" for the attributes of each file. */
static bool is_metadata(const char *name)
{
    size_t length = strlen(name);
    return length > EXTENSION && length < PATH_MAX &&
           !strcasecmp(name + length - EXTENSION, ".sigmf-meta") &&
           strncmp(last_part(name), "._", 2);
}

static bool has_stem(const char *name, const char *wanted)
{
    size_t stem = mti_sigmf_stem(wanted);
    return strlen(name) == stem + EXTENSION && !strncmp(name, wanted, stem);
}

static bool check_is_file(struct archive_entry *entry, const char *name, char *problem)
{
    return (!archive_entry_hardlink(entry) && archive_entry_filetype(entry) == AE_IFREG) ||
           mti_refuse(problem,
                      "%s is a link or folder in the archive, not a file; unpack the archive",
                      name);
}

static bool read_metadata(mti_archive *self, struct archive_entry *entry, char *problem)
{
    free(self->metadata);
    self->metadata = NULL;
    size_t size = 0, total = 0, length, count;
    FILE *copy = open_memstream(&self->metadata, &size);
    weir_text *text = weir_text_open(self->chosen, mti_archive_read, self, MTI_LARGEST_METADATA,
                                     WEIR_TEXT_LENIENT);
    weir_error error = {"out of memory"};
    int status = copy && text ? WEIR_OK : WEIR_FAILED;
    bool fits = archive_entry_size(entry) <= MTI_LARGEST_METADATA;
    for (char *lines;
         fits && !status && !(status = weir_text_lines(text, &lines, &length, &count, &error));) {
        fits = (total += length) <= MTI_LARGEST_METADATA;
        status = fwrite(lines, 1, length, copy) == length ? WEIR_OK : WEIR_FAILED;
    }
    weir_text_close(text);
    if (copy && fclose(copy))
        status = WEIR_FAILED;
    if (!fits)
        return mti_refuse(problem, "%s: larger than the limit of %d bytes", self->chosen,
                          MTI_LARGEST_METADATA);
    if (self->failed)
        return mti_archive_refuse(self, problem);
    return status == WEIR_END || mti_refuse(problem, "%s", error.message);
}

/* A recording is wanted by its whole name, or failing that by its name without folders. */
static bool consider(mti_archive *self, struct archive_entry *entry, const char *name,
                     const char *wanted, char *problem)
{
    if (!json_object_get(self->members, name)) {
        size_t used = strlen(self->recordings), room = sizeof self->recordings - used;
        if ((size_t)snprintf(self->recordings + used, room, "%s%.*s", used ? ", " : "",
                             (int)(strlen(name) - EXTENSION), name) >= room)
            memcpy(self->recordings + sizeof self->recordings - 4, "...", 4);
        bool whole = wanted && has_stem(name, wanted);
        bool settled = wanted && has_stem(self->chosen, wanted);
        if (whole || (!settled && (!wanted || has_stem(last_part(name), wanted))))
            self->matches = whole ? 1 : self->matches + 1;
        if (whole || (self->matches && !*self->chosen))
            snprintf(self->chosen, sizeof self->chosen, "%s", name);
    }
    return strcmp(name, self->chosen) ||
           (check_is_file(entry, name, problem) && read_metadata(self, entry, problem));
}

static bool list_members(mti_archive *self, const char *wanted, char *problem)
{
    struct archive_entry *entry;
    const char *name;
    int status;
    for (int position = 0; (status = next_member(self, &entry, &name)) == ARCHIVE_OK; position++) {
        if (position == MOST_MEMBERS)
            return mti_refuse(problem, "the archive has more than %d members", MOST_MEMBERS);
        if (!name || strlen(name) >= PATH_MAX)
            continue;
        if (is_metadata(name) && !consider(self, entry, name, wanted, problem))
            return false;
        if (json_object_set_new_nocheck(self->members, name, json_integer(position)))
            return mti_refuse(problem, "out of memory");
    }
    if (status != ARCHIVE_EOF || !check_gzip(self))
        return mti_archive_refuse(self, problem);
    if (!*self->recordings)
        return mti_refuse(problem, "the archive has no .sigmf-meta file");
    if (!self->matches)
        return mti_refuse(problem, "the archive has no recording %s, only %s", wanted,
                          self->recordings);
    return self->matches == 1 ||
           mti_refuse(problem,
                      "the archive has several recordings; choose one with --recording: %s",
                      self->recordings);
}

mti_archive *mti_archive_open(const char *path, const char *wanted, char problem[MTI_PROBLEM_SIZE])
{
    mti_archive *self = calloc(1, sizeof *self);
    if (self) {
        self->path = path;
        self->plain = -1;
        self->utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
        self->members = json_object();
        self->gzip = gzopen(path, "rbe");
    }
    if (!self || !self->members)
        mti_refuse(problem, "out of memory");
    else if (!self->gzip)
        mti_refuse(problem, "%s", strerror(errno));
    else if (rewind_archive(self, problem) && list_members(self, without_dots(wanted), problem))
        return self;
    mti_archive_close(self);
    return NULL;
}

void mti_archive_close(mti_archive *self)
{
    if (!self)
        return;
    archive_read_free(self->stream);
    gzclose(self->gzip);
    if (self->plain >= 0)
        close(self->plain);
    if (self->utf8)
        freelocale(self->utf8);
    json_decref(self->members);
    free(self->metadata);
    free(self);
}

const char *mti_archive_metadata(const mti_archive *self, const char **member)
{
    *member = self->chosen;
    return self->metadata;
}

bool mti_archive_enter(mti_archive *self, const char *member, size_t *size,
                       char problem[MTI_PROBLEM_SIZE])
{
    const json_t *position = json_object_get(self->members, member);
    if (!position)
        return mti_refuse(
            problem, "the archive has no %s; if the samples are elsewhere, give --data", member);
    if (!rewind_archive(self, problem))
        return false;
    struct archive_entry *entry;
    const char *name;
    json_int_t before = json_integer_value(position);
    do {
        if (next_member(self, &entry, &name) != ARCHIVE_OK)
            return mti_archive_refuse(self, problem);
    } while (before--);
    *size = (size_t)archive_entry_size(entry);
    if (gzdirect(self->gzip) && archive_filter_code(self->stream, 0) == ARCHIVE_FILTER_NONE &&
        (archive_format(self->stream) & ARCHIVE_FORMAT_BASE_MASK) == ARCHIVE_FORMAT_TAR &&
        !archive_entry_sparse_count(entry)) {
        self->start = archive_filter_bytes(self->stream, 0);
        self->end = self->start + archive_entry_size(entry);
    }
    return check_is_file(entry, member, problem);
}
