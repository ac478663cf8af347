/* How long some cores have had nothing to do. */
#ifndef MONITOR_IDLE_H
#define MONITOR_IDLE_H

#include <sched.h>
#include <stdint.h>

/* Nanoseconds since boot, summed over `cores`, from a file like /proc/stat. It is 0 if the file
 * cannot be read. */
uint64_t monitor_idle_time(const char *path, const cpu_set_t *cores);

#endif
