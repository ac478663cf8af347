/* A source of bytes that undoes gzip if it finds it, and otherwise passes them on. */
#ifndef APPS_GRAPH_UNZIP_H
#define APPS_GRAPH_UNZIP_H

#include <stdbool.h>
#include <weir/text.h>
#include <zlib.h>

/* Set `read` and `context`, and zero the rest. */
typedef struct unzip {
    weir_text_source *read;
    void *context;
    const char *fault; /* why unzip_read failed, unless `read` did */

    enum { UNZIP_NEW, UNZIP_PLAIN, UNZIP_IN_MEMBER, UNZIP_AFTER_MEMBER } state;
    z_stream stream;
    unsigned char raw[64 * 1024];
} unzip;

/* A weir_text_source, whose context is an unzip. */
ptrdiff_t unzip_read(void *context, void *bytes, size_t size);

void unzip_close(unzip *self);

#endif
