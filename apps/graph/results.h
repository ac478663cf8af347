/* Putting the shards' values in order, and printing them. */
#ifndef APPS_GRAPH_RESULTS_H
#define APPS_GRAPH_RESULTS_H

#include "input/names.h"
#include "kernels/kernel.h"

typedef struct result {
    uint64_t id;
    union {
        double value;
        uint64_t group; /* under PRINT_GROUPS, once arranged */
    };
} result;

/* Sorts by id, or by name if there are `names`, and makes the values what the kernel prints.
 * Returns false without memory. */
bool results_arrange(result *results, size_t count, const kernel *kernel, bool signed_ids,
                     const name_table *names);

/* Appends the names that the lines of these results have, in order and each with a NUL. */
bool results_list_names(const result *results, size_t count, const kernel *kernel,
                        const name_table *names, buffer *list);

/* Not counting names. */
enum { RESULT_LINE_LIMIT = 48 };

/* Writes a line for each, and returns their length. `names` is such a list, or NULL. */
size_t results_print(const result *results, size_t count, const kernel *kernel, bool signed_ids,
                     const char *names, char *text);

#endif
