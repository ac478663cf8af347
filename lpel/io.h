/* I/O and timers that suspend only the calling task. They return what the system call would, with
 * errors negated, and -ECANCELED once the pool is cancelled. */
#ifndef LPEL_IO_H
#define LPEL_IO_H

#include "lpel/task.h"

int64_t lpel_read(struct lpel_task *task, int fd, void *data, size_t size);

/* Writes everything, or fails. */
int64_t lpel_write(struct lpel_task *task, int fd, const void *data, size_t size);

/* Like open(2) with O_CLOEXEC and mode 0666: a named pipe is open once its other end is. */
int lpel_open(struct lpel_task *task, const char *path, int flags);

int lpel_sleep(struct lpel_task *task, int64_t nanoseconds);

#endif
