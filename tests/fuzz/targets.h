/* Fuzz targets for the readers of files. They share one program, as building it takes longest. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include <stddef.h>

/* Each aborts unless the bytes give a sound result or a message. */
typedef void fuzz_target(const char *data, size_t size);
fuzz_target fuzz_text, fuzz_graph, fuzz_platform, fuzz_edges, fuzz_pnm, fuzz_cascade, fuzz_stages;

/* The path of a file in memory that holds these bytes, until the next call. */
const char *file_of(const char *data, size_t size);

#endif
