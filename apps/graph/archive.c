#include "archive.h"

#include "clock.h"

static bool check(archive *file, bool condition, const char *fault)
{
    if (!condition && !file->fault)
        file->fault = fault;
    return !file->fault;
}

bool archive_expect(archive *file, bool condition)
{
    return check(file, condition, "its saved state is malformed");
}

bool archive_has_memory(archive *file, bool condition)
{
    return check(file, condition, "out of memory");
}

static void copy(archive *file, void *data, size_t size)
{
    if (!file->fault && size)
        archive_expect(file, file->copy(file->stream, data, size));
}

void archive_open(archive *file)
{
    file->version = archive_word(file, ARCHIVE_VERSION);
    check(file, file->version <= ARCHIVE_VERSION, "its state was saved by a later weir-graph");
    archive_expect(file, file->version > 0);
}

uint64_t archive_word(archive *file, uint64_t value)
{
    copy(file, &value, sizeof value);
    return value;
}

uint64_t archive_at_most(archive *file, uint64_t value, uint64_t most)
{
    uint64_t copied = archive_word(file, value);
    return archive_expect(file, copied <= most) ? copied : value;
}

double archive_real(archive *file, double value)
{
    copy(file, &value, sizeof value);
    return value;
}

static void *copy_array(archive *file, void *items, size_t count, size_t size)
{
    if (file->loading && !file->fault)
        archive_has_memory(file, (items = allocate(count, size)));
    copy(file, items, count * size);
    return items;
}

void *archive_array(archive *file, void *items, size_t count, size_t size)
{
    return archive_word(file, items != NULL) ? copy_array(file, items, count, size) : NULL;
}

void archive_buffer(archive *file, buffer *bytes)
{
    size_t size = archive_word(file, bytes->size);
    void *data = size ? copy_array(file, bytes->data, size, 1) : NULL;
    if (file->loading && data)
        *bytes = (buffer){data, size, size};
}

void archive_moment(archive *file, double *moment)
{
    double now = seconds_now(), age = archive_real(file, *moment ? now - *moment : 0);
    if (file->loading)
        *moment = now - age;
}
