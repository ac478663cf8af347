/* Saving and loading state, for moves and checkpoints. Each kind of state has one function that
 * lists its parts, and that serves both directions.
 *
 * Later releases must load what this one has saved. So each number is a word of its own, however it
 * is held in memory, and an array has only numbers or structs without padding. A change to any such
 * list, or to a message (shard/message.h), needs a new ARCHIVE_VERSION, and must still load the
 * earlier ones by looking at `version`. */
#ifndef APPS_GRAPH_ARCHIVE_H
#define APPS_GRAPH_ARCHIVE_H

#include "memory.h"

enum { ARCHIVE_VERSION = 1 };

/* Set the first three members, and call archive_open. */
typedef struct archive {
    bool (*copy)(void *stream, void *data, size_t size); /* to the stream, or from it */
    void *stream;
    bool loading; /* into state that is all zero, and that can be freed even after a fault */
    uint64_t version;
    const char *fault; /* the first; nothing is copied after it */
} archive;

void archive_open(archive *file);

/* Sets the fault unless the condition holds. Returns whether there is still no fault. */
bool archive_expect(archive *file, bool condition);
bool archive_has_memory(archive *file, bool condition);

/* These take what there is to save, and return the same, or else what was loaded. */
uint64_t archive_word(archive *file, uint64_t value);
uint64_t archive_at_most(archive *file, uint64_t value, uint64_t most);
double archive_real(archive *file, double value);
void *archive_array(archive *file, void *items, size_t count, size_t size); /* may be NULL */

/* Saves or loads a variable of any type of number. */
#define ARCHIVE(file, place)                                                                       \
    ((place) = _Generic((place), double : archive_real, default : archive_word)(file, place))

void archive_buffer(archive *file, buffer *bytes);

/* A time of seconds_now, or 0 for now. It is saved as an age, so time between runs is left out. */
void archive_moment(archive *file, double *moment);

#endif
