/* A platform that is read can be written and read again. */
// Links: mapper/{edges,model,pool}.c mapper/files/*.c
#include "target.h"

#include "mapper/files.h"

#include <assert.h>

void fuzz(const char *data, size_t size)
{
    const mapper_source source = {.name = file_of(data, size)};
    mapper_platform platform, again;
    weir_error error = {""};
    if (mapper_platform_read(&source, &platform, &error) != WEIR_OK) {
        assert(error.message[0]);
        return;
    }
    json_t *value = mapper_platform_to_json(&platform);
    int status = mapper_platform_from_json(&source, value, &again, NULL);
    assert(status == WEIR_OK && again.node_count == platform.node_count);
    json_decref(value);
    mapper_platform_free(&platform);
    mapper_platform_free(&again);
}
