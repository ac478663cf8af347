/* A job's checkpoint folder. Weir uses three names in it, and touches no other:
 *
 *   weir-checkpoint        the latest complete checkpoint
 *   weir-checkpoint.new    the one being written, which is renamed over that
 *   weir-checkpoint.lock   empty; locked by the job that uses the folder */
#ifndef SNET_STORE_FOLDER_H
#define SNET_STORE_FOLDER_H

#include <stdbool.h>
#include <weir/status.h>

/* The first bytes of a checkpoint, padded with zeros to SNET_MAGIC_SIZE. */
#define SNET_FORMAT_FAMILY "weir-checkpoint/"
#define SNET_FORMAT SNET_FORMAT_FAMILY "1\n"
enum { SNET_MAGIC_SIZE = 24 };

/* Starts as zeros. */
struct snet_folder {
    const char *path; /* NULL unless it is open */
    int descriptor, lock;
};

/* Makes it if need be, locks it, and removes what a crash left half written. */
int snet_folder_open(struct snet_folder *folder, const char *path, weir_error *error);
void snet_folder_close(struct snet_folder *folder);

/* These return a descriptor, or -1 with errno set: of the checkpoint, and of an empty next one. */
int snet_folder_read(const struct snet_folder *folder);
int snet_folder_begin(const struct snet_folder *folder);

/* Closes the next one. If it is `whole` it replaces the checkpoint, durably; otherwise, or if that
 * fails, it is removed. Returns 0 or an errno value. */
int snet_folder_end(const struct snet_folder *folder, int descriptor, bool whole);

/* Removes the checkpoint, if there is one. */
int snet_folder_clear(const struct snet_folder *folder, weir_error *error);

#endif
