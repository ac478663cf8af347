/* A fuzz target is a file NAME.c in this folder that defines fuzz(). tools/fuzz describes the rest.
 */
#ifndef TESTS_FUZZ_TARGET_H
#define TESTS_FUZZ_TARGET_H

#include <stddef.h>

/* Aborts unless the bytes give a sound result or a message. */
void fuzz(const char *data, size_t size);

/* The path of a file in memory that holds these bytes, until the next call. */
const char *file_of(const char *data, size_t size);

#endif
