/* An output file that appears under its name only when it is complete.
 *
 * "-" and NULL are standard output. That, devices and FIFOs are written directly. A symbolic link
 * is followed, and a file that is replaced keeps its permissions. */
#ifndef BASE_OUTPUT_H
#define BASE_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <weir/status.h>

typedef struct base_output base_output;

int base_output_open(const char *path, base_output **output, weir_error *error);

/* The same, but a file grows under a hidden name that follows from `path`, and starts as an earlier
 * process left it. It can be read too, and is locked. base_output_partial gives that name, or NULL
 * for an output that is written directly. After base_output_keep, abandoning leaves the file. */
int base_output_reopen(const char *path, base_output **output, weir_error *error);
const char *base_output_partial(const base_output *output);
void base_output_keep(base_output *output);

/* For writing without the buffer below. The output keeps it. */
int base_output_descriptor(const base_output *output);

/* These are buffered. The first failure is kept for base_output_flush and base_output_commit to
 * report, so checking each result is only a way to stop early. Print no floating-point numbers but
 * through base/number.h. */
bool base_output_write(base_output *output, const void *data, size_t size);
bool base_output_print(base_output *output, const char *format, ...) WEIR_PRINTF(2, 3);
int base_output_flush(base_output *output, weir_error *error);

/* Does all of a commit but the renaming, for files that must appear together or not at all. Nothing
 * may be written afterwards. */
int base_output_seal(base_output *output, weir_error *error);

/* Seals the file and gives it its name, in a way that base_output_abandon can still take back. */
int base_output_publish(base_output *output, weir_error *error);

/* The name as it was given, and a hash that is equal for outputs on this host which would get the
 * same name. That is 0 for one that is written directly. */
const char *base_output_name(const base_output *output);
uint64_t base_output_identity(const base_output *output);

/* These free the output. Unless a commit succeeds, an older file of that name stays as it was. */
int base_output_commit(base_output *output, weir_error *error);
void base_output_abandon(base_output *output); /* NULL is ignored */

/* Commits if `status` is WEIR_OK, and otherwise abandons and returns it. NULL is ignored. */
int base_output_conclude(base_output *output, int status, weir_error *error);

#endif
