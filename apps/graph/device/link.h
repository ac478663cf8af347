/* The host's end of the link: commands out and replies in, each exactly once and in order, or else
 * a failure. Nothing is sent again, because an update that arrived twice would be added twice.
 *
 * Neither side waits for ever on credit. The device sends its credit only with replies, so every
 * quarter of its buffer holds a SYNC, whose reply brings credit that covers the next SYNC. The host
 * takes replies whenever it waits, and renews its own credit once half is used. */
#ifndef APPS_GRAPH_DEVICE_LINK_H
#define APPS_GRAPH_DEVICE_LINK_H

#include "port.h"
#include "protocol.h"

typedef struct device_link {
    /* Set by the owner, before link_open. */
    device_port port;
    double timeout;
    bool (*take)(void *owner, frame_record reply); /* gets each reply; false if it has failed */
    void *owner;

    device_shape shape;

    uint16_t sent, may_send;        /* records, wrapping */
    uint16_t received, may_receive; /* the same; the second is as last told to the device */
    uint32_t since_sync, syncs_unanswered;

    frame_record queue[FRAME_MOST_RECORDS];
    size_t queued;
    uint8_t output[FRAME_MOST_BYTES];
    size_t output_size, output_done;
    uint8_t input[16384];
    size_t input_size;
} device_link;

/* Each gives false on failure, which port.failure then describes. */

/* Restarts the device, whatever it was doing, and learns its shape. */
bool link_open(device_link *self);

/* Queues a command. It waits only if the queue is full. */
bool link_put(device_link *self, uint8_t code, uint32_t key, uint64_t data);

/* Sends all that is queued. */
bool link_flush(device_link *self);

/* Also waits until the device has carried it out, and all replies have been taken. */
bool link_finish(device_link *self);

#endif
