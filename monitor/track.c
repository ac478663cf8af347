#include "monitor/track.h"

#include <stdlib.h>

enum { FIRST_CAPACITY = 1024 };

static void grow(struct monitor_track *track)
{
    size_t capacity = track->capacity ? 2 * track->capacity : FIRST_CAPACITY;
    capacity = capacity < track->limit ? capacity : track->limit;
    struct monitor_event *events = reallocarray(track->events, capacity, sizeof *events);
    if (events) {
        track->events = events;
        track->capacity = capacity;
    } else {
        track->limit = track->capacity;
    }
}

static size_t next_place(const struct monitor_track *track)
{
    size_t half = track->capacity / 2;
    return track->count < track->capacity ? track->count
                                          : half + (track->count - half) % (track->capacity - half);
}

void monitor_track_add(struct monitor_track *track, struct monitor_event event)
{
    if (track->count == track->capacity && track->capacity < track->limit)
        grow(track);
    if (track->capacity)
        track->events[next_place(track)] = event;
    track->count++;
}

static void reverse(struct monitor_event *events, size_t first, size_t end)
{
    for (; first + 1 < end; first++, end--) {
        struct monitor_event event = events[first];
        events[first] = events[end - 1];
        events[end - 1] = event;
    }
}

size_t monitor_track_close(struct monitor_track *track)
{
    if (track->count <= track->capacity)
        return track->count;
    if (track->capacity) {
        size_t half = track->capacity / 2, oldest = next_place(track);
        reverse(track->events, half, oldest);
        reverse(track->events, oldest, track->capacity);
        reverse(track->events, half, track->capacity);
    }
    return track->capacity;
}

void monitor_track_free(struct monitor_track *track)
{
    free(track->events);
}
