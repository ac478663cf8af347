#include "unzip.h"

#include <string.h>

enum { MAGIC_SIZE = 4, GZIP_ONLY = 16 };

static ptrdiff_t fail(unzip *self, const char *fault)
{
    self->fault = fault;
    return -1;
}

static bool starts_with(const unzip *self, const char *magic)
{
    return self->stream.avail_in >= strlen(magic) && memcmp(self->raw, magic, strlen(magic)) == 0;
}

static ptrdiff_t detect(unzip *self)
{
    z_stream *stream = &self->stream;
    stream->next_in = self->raw;
    for (ptrdiff_t got = 1; got > 0 && stream->avail_in < MAGIC_SIZE; stream->avail_in += got) {
        got = self->read(self->context, self->raw + stream->avail_in, MAGIC_SIZE);
        if (got < 0)
            return -1;
    }
    if (starts_with(self, "PK\3\4") || starts_with(self, "BZh") || starts_with(self, "\3757zX") ||
        starts_with(self, "\x28\xb5\x2f\xfd"))
        return fail(self, "is compressed, but not by gzip; unpack it first");
    if (starts_with(self, "\x93NUM"))
        return fail(self, "is a binary NumPy array; write it with numpy.savetxt");
    if (starts_with(self, "PAR1"))
        return fail(self, "is a Parquet table; export it as CSV");
    bool gzip = starts_with(self, "\x1f\x8b");
    if (gzip && inflateInit2(stream, MAX_WBITS + GZIP_ONLY) != Z_OK)
        return fail(self, "out of memory");
    self->state = gzip ? UNZIP_IN_MEMBER : UNZIP_PLAIN;
    return 0;
}

static ptrdiff_t read_plain(unzip *self, void *bytes, size_t size)
{
    z_stream *stream = &self->stream;
    if (stream->avail_in == 0)
        return self->read(self->context, bytes, size);
    size_t count = size < stream->avail_in ? size : stream->avail_in;
    memcpy(bytes, stream->next_in, count);
    stream->next_in += count;
    stream->avail_in -= count;
    return (ptrdiff_t)count;
}

/* A file may be several members, one after another. */
static ptrdiff_t read_gzip(unzip *self, void *bytes, size_t size)
{
    z_stream *stream = &self->stream;
    stream->next_out = bytes;
    stream->avail_out = (uInt)size;
    while (stream->avail_out == size) {
        if (stream->avail_in == 0) {
            ptrdiff_t got = self->read(self->context, self->raw, sizeof self->raw);
            if (got == 0 && self->state == UNZIP_IN_MEMBER)
                return fail(self, "the gzip data is cut short");
            if (got <= 0)
                return got;
            stream->next_in = self->raw;
            stream->avail_in = (uInt)got;
        }
        if (self->state == UNZIP_AFTER_MEMBER)
            inflateReset(stream);
        int status = inflate(stream, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END)
            return fail(self, status == Z_MEM_ERROR ? "out of memory" : "the gzip data is damaged");
        self->state = status == Z_OK ? UNZIP_IN_MEMBER : UNZIP_AFTER_MEMBER;
    }
    return (ptrdiff_t)(size - stream->avail_out);
}

ptrdiff_t unzip_read(void *context, void *bytes, size_t size)
{
    unzip *self = context;
    if (self->state == UNZIP_NEW && detect(self) < 0)
        return -1;
    return self->state == UNZIP_PLAIN ? read_plain(self, bytes, size)
                                      : read_gzip(self, bytes, size);
}

void unzip_close(unzip *self)
{
    if (self->state >= UNZIP_IN_MEMBER)
        inflateEnd(&self->stream);
}
