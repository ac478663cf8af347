/* What one thread did, in bounded memory: the first events of a run and the latest. */
#ifndef MONITOR_TRACK_H
#define MONITOR_TRACK_H

#include <stddef.h>
#include <stdint.h>

/* A turn of a task, with the records that it read, or the depth of its queue at a moment. Times are
 * nanoseconds on rank 0's clock. */
struct monitor_event {
    int64_t start, end;
    uint32_t task, records;
};

/* Set `limit` and zero the rest. The second half of a full track is a ring. */
struct monitor_track {
    size_t limit, capacity;
    uint64_t count; /* of all events, those left out included */
    struct monitor_event *events;
};

/* Without memory the track keeps fewer events. */
void monitor_track_add(struct monitor_track *track, struct monitor_event event);

/* Puts the events in order, and returns how many it has kept. Any that are left out came after the
 * first half of those. Nothing may be added afterwards. */
size_t monitor_track_close(struct monitor_track *track);

void monitor_track_free(struct monitor_track *track);

#endif
