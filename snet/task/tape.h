/* A tape: a queue of bytes in the encoding of checkpoints, which docs/formats.md describes. It is
 * kept in chunks, so that it grows without copying and gives memory back as it is read. */
#ifndef SNET_TASK_TAPE_H
#define SNET_TASK_TAPE_H

#include <stdbool.h>
#include <stdint.h>
#include <weir/record.h>

/* The size of the pieces in which a tape travels. */
enum { SNET_TAPE_PIECE = 256 << 10 };

/* Starts as zeros. `failed` is set by a put without memory and by a get past the end, so a run of
 * either needs one check. */
struct snet_tape {
    struct snet_chunk *first, *last;
    uint64_t size;
    bool failed;
};

static inline uint64_t snet_padding(uint64_t size)
{
    return -size % sizeof(uint64_t);
}

void snet_tape_put(struct snet_tape *tape, const void *data, size_t size);
void snet_tape_put_word(struct snet_tape *tape, uint64_t word);
void snet_tape_put_text(struct snet_tape *tape, const char *text);
void snet_tape_put_record(struct snet_tape *tape, const weir_record *record);

/* A block is its size in bytes, whatever is put between these two calls, and padding. */
struct snet_block {
    uint64_t *size, start;
};
struct snet_block snet_tape_open_block(struct snet_tape *tape);
void snet_tape_close_block(struct snet_tape *tape, struct snet_block block);
void snet_tape_put_block(struct snet_tape *tape, const void *data, size_t size);

/* Each appends all of `from`. The first leaves that empty. */
void snet_tape_move(struct snet_tape *to, struct snet_tape *from);
void snet_tape_copy(struct snet_tape *to, const struct snet_tape *from);

/* With a NULL `data` the bytes are dropped. Returns whether there were as many. */
bool snet_tape_get(struct snet_tape *tape, void *data, uint64_t size);
uint64_t snet_tape_get_word(struct snet_tape *tape);

/* Gets bytes from one tape and puts them on another. */
void snet_tape_pass(struct snet_tape *to, struct snet_tape *from, uint64_t size);

/* You own these. They are NULL if the tape has failed, or there is no memory. */
char *snet_tape_get_text(struct snet_tape *tape);
weir_record *snet_tape_get_record(struct snet_tape *tape);
weir_field *snet_tape_get_piece(struct snet_tape *tape); /* of up to SNET_TAPE_PIECE bytes */

/* Both empty it. The first keeps a chunk for the next bytes. */
void snet_tape_clear(struct snet_tape *tape);
void snet_tape_free(struct snet_tape *tape);

#endif
