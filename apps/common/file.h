/* Naming and writing the extra files of an application, such as pictures. */
#ifndef APPS_COMMON_FILE_H
#define APPS_COMMON_FILE_H

#include <stddef.h>
#include <stdint.h>

/* Writes a whole file, which appears under its name only when complete. Returns 0 or an errno
 * value. `job` is from resume_job. Unless it is 0, the file is on disk when this returns, and it
 * replaces any draft that a killed run of the job has left in that folder. */
int file_write(const char *path, const void *data, size_t size, uint64_t job);

/* The same answer in advance, as far as it can be known, so that no run is wasted. */
int file_check_writable(const char *path);

/* Copies a file's name without its folder and ending: "photos/a.jpg" gives "a". */
void file_stem(const char *path, char *stem, size_t size);

#endif
