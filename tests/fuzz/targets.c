/* Runs the target that WEIR_FUZZ_TARGET names. */
#include "targets.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const struct {
    const char *name;
    fuzz_target *run;
} targets[] = {{"text", fuzz_text},    {"graph", fuzz_graph}, {"platform", fuzz_platform},
               {"edges", fuzz_edges},  {"pnm", fuzz_pnm},     {"cascade", fuzz_cascade},
               {"stages", fuzz_stages}};

const char *file_of(const char *data, size_t size)
{
    static int file = -1;
    static char path[32];
    if (file < 0) {
        file = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    }
    if (ftruncate(file, 0) != 0 || pwrite(file, data, size, 0) != (ssize_t)size)
        abort();
    return path;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *name = getenv("WEIR_FUZZ_TARGET");
    for (size_t i = 0; name && i < sizeof targets / sizeof *targets; i++) {
        if (strcmp(name, targets[i].name) == 0) {
            targets[i].run((const char *)data, size);
            return 0;
        }
    }
    abort();
}
