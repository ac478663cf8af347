/* The sink's side of source.h. */
#include "source.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int image_source_report(image_source *source, weir_call *call, const weir_field *file,
                        const weir_field *problem)
{
    const char *name = source->line->name, *path = weir_data(file);
    size_t room = strlen(name) + strlen(path) + weir_size(problem) + sizeof ": : \n";
    char *all = realloc(source->complaints, source->complaints_size + room);
    if (!all)
        return weir_fail(call, "out of memory");
    source->complaints = all;
    char *line = all + source->complaints_size;
    source->complaints_size +=
        (size_t)snprintf(line, room, "%s: %s: %.*s\n", name, path, (int)weir_size(problem),
                         (const char *)weir_data(problem));
    fputs(line, stderr);
    return WEIR_OK;
}

int image_source_save(const image_source *source, weir_call *call)
{
    uint64_t size = source->complaints_size;
    int status = weir_save(call, &size, sizeof size);
    return status != WEIR_OK || !size ? status : weir_save(call, source->complaints, size);
}

int image_source_load(image_source *source, weir_call *call)
{
    uint64_t size;
    int status = weir_load(call, &size, sizeof size);
    if (status != WEIR_OK || !size)
        return status;
    if (!(source->complaints = malloc(size)))
        return weir_fail(call, "out of memory");
    if ((status = weir_load(call, source->complaints, size)) == WEIR_OK)
        source->complaints_size = size;
    fwrite(source->complaints, 1, source->complaints_size, stderr);
    return status;
}

int image_source_end(image_source *source, int status)
{
    free(source->complaints);
    return status == WEIR_OK && source->complaints_size ? WEIR_FAILED : status;
}
