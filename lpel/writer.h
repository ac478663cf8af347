/* One task's end of a stream. It gathers messages in a batch, which goes out when it is full, when
 * the task pauses, or when the task has been at it for a while. */
#ifndef LPEL_WRITER_H
#define LPEL_WRITER_H

#include "lpel/stream.h"

struct lpel_writer {
    uint64_t *cursor, *end;
    int records_left;
    int64_t bytes_left; /* before the batch goes out */

    /* Set these three, and zero the rest. */
    struct lpel_task *task;
    struct lpel_stream *stream;
    enum lpel_port_kind port;

    bool is_open, is_full; /* on the task's lists */
    uint32_t last_words;
    uint32_t drawn; /* the messages that the batch's birth time was drawn from */
    struct lpel_batch *batch;
    int64_t record_budget, byte_budget;
    struct lpel_writer *next_open, *next_full;
    _Atomic uint64_t records, bytes; /* sent in all; the bytes are those given to lpel_commit */
};

uint64_t *lpel_open_batch(struct lpel_writer *writer, size_t words);
void lpel_publish(struct lpel_writer *writer);

static inline bool lpel_fits(const struct lpel_writer *writer, size_t words)
{
    return (uintptr_t)writer->end - (uintptr_t)writer->cursor >= words * sizeof(uint64_t);
}

/* Where to put a message of `words`. May suspend the task until its outputs have room. Returns NULL
 * without memory, or if the pool is cancelled. */
static inline uint64_t *lpel_reserve(struct lpel_writer *writer, size_t words)
{
    return LPEL_UNLIKELY(!lpel_fits(writer, words)) ? lpel_open_batch(writer, words)
                                                    : writer->cursor;
}

/* Adds the message, which stands for `bytes` of data. Returns whether the batch is now full, and
 * must be published. */
static inline bool lpel_commit_quietly(struct lpel_writer *writer, size_t words, size_t bytes)
{
    writer->cursor += words;
    writer->bytes_left -= (int64_t)bytes;
    return --writer->records_left == 0 || writer->bytes_left <= 0;
}

/* The same, and publishes it if so. Never suspends. */
static inline void lpel_commit(struct lpel_writer *writer, size_t words, size_t bytes)
{
    if (LPEL_UNLIKELY(lpel_commit_quietly(writer, words, bytes)))
        lpel_publish(writer);
}

/* Gives the task's next messages this birth time. A batch carries that of one of its messages,
 * drawn at random, so latencies can be sampled with no work for each message. May flush. */
void lpel_set_birth(struct lpel_task *task, int64_t born);

/* Sends all of the running task's open batches now. */
void lpel_flush(struct lpel_task *task);

#endif
