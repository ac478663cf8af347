/* SigMF archives: tar, plain or compressed, and zip. Nothing is unpacked to disk. The samples may
 * come before the metadata, so an archive is read twice and must be a regular file. */
#ifndef APPS_MTI_ARCHIVES_H
#define APPS_MTI_ARCHIVES_H

#include "radar.h"

typedef struct mti_archive mti_archive;

/* Lists the archive and reads the metadata of the recording `wanted`, which may be NULL if it has
 * only one. Returns NULL with a problem. `path` is borrowed. */
mti_archive *mti_archive_open(const char *path, const char *wanted, char problem[MTI_PROBLEM_SIZE]);
void mti_archive_close(mti_archive *self);

/* That metadata as UTF-8, and the name of the member that holds it. */
const char *mti_archive_metadata(const mti_archive *self, const char **member);

/* Goes to the start of a member, and gives its size, or 0 if the archive does not say. */
bool mti_archive_enter(mti_archive *self, const char *member, size_t *size,
                       char problem[MTI_PROBLEM_SIZE]);

/* Steps over the first `size` bytes of that member without reading them, which is possible only in
 * a plain tar. Returns whether it has. */
bool mti_archive_skip(mti_archive *self, int64_t size);

/* A weir_text_source of that member. After a failure, mti_archive_refuse says why. */
ptrdiff_t mti_archive_read(void *archive, void *buffer, size_t size);
bool mti_archive_refuse(const mti_archive *self, char problem[MTI_PROBLEM_SIZE]);

#endif
