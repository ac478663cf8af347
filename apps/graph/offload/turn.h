/* A shard's turns on the device of its rank.
 *
 * Between turns the shard's table in the host's memory is the only state, so the census, moves and
 * the results need nothing from a device. A turn writes the table to the device, sweeps, and reads
 * it back. The edges stay on the device until another shard needs it.
 *
 * Workers share the device under a lock, which is never held across a call of the runtime. */
#ifndef APPS_GRAPH_OFFLOAD_TURN_H
#define APPS_GRAPH_OFFLOAD_TURN_H

#include "../device/device.h"
#include "../shard/shard.h"

#include <pthread.h>

typedef struct offload {
    sweeper sweeper; /* for shard.sweeper */
    pthread_mutex_t lock;
    device *device;
    uint32_t resident; /* the shard whose edges it holds, or MOST_SHARDS */
} offload;

/* The device stays the caller's. */
offload offload_to(device *device);

#endif
