/* Any bytes are unpacked, passed on as they are, or refused with a cause. */
// Links: apps/graph/input/unzip.c
// Packages: zlib
#include "target.h"

#include "apps/graph/input/unzip.h"
#include "base/text.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static ptrdiff_t read_unzipped(void *context, weir_text_source *source, void *source_context,
                               void *bytes, size_t size)
{
    unzip *zipped = context;
    zipped->read = source;
    zipped->context = source_context;
    return unzip_read(zipped, bytes, size);
}

void fuzz(const char *data, size_t size)
{
    enum { LIMIT = 1 << 20 };
    const char *path = file_of(data, size);
    unzip zipped = {0};
    char *text, *plain;
    weir_error error = {""};
    int status = base_text_read_through(path, read_unzipped, &zipped, LIMIT, WEIR_TEXT_LENIENT,
                                        &text, NULL, &error);
    assert(status == WEIR_OK ? !zipped.fault : error.message[0]);
    if (status == WEIR_OK && zipped.state == UNZIP_PLAIN) {
        status = weir_text_read(path, LIMIT, WEIR_TEXT_LENIENT, &plain, NULL, NULL);
        assert(status == WEIR_OK && strcmp(text, plain) == 0);
        free(plain);
    }
    unzip_close(&zipped);
    free(text);
}
