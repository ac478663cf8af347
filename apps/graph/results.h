/* Putting the shards' values in order, and printing them. */
#ifndef APPS_GRAPH_RESULTS_H
#define APPS_GRAPH_RESULTS_H

#include "kernels/kernel.h"

typedef struct result {
    uint64_t id;
    union {
        double value;
        uint64_t group; /* under PRINT_GROUPS, once arranged */
    };
} result;

/* Sorts by id, and makes the values what the kernel prints. Returns false without memory. */
bool results_arrange(result *results, size_t count, const kernel *kernel, bool signed_ids);

enum { RESULT_LINE_LIMIT = 48 };

/* Writes a line for each, and returns their length. */
size_t results_print(const result *results, size_t count, const kernel *kernel, bool signed_ids,
                     char *text);

#endif
