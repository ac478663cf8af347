/* Looking at the start of a stream that cannot be rewound. */
#ifndef APPS_DES_REPLAY_H
#define APPS_DES_REPLAY_H

#include <stdint.h>
#include <weir/text.h>

enum { DES_HEAD_SIZE = 4096 };

typedef struct des_replay {
    weir_text_source *source; /* what follows the head; NULL once that has ended */
    void *context;
    size_t used, size; /* of the head */
    uint8_t head[DES_HEAD_SIZE];
} des_replay;

/* Fills the head from the source. Returns 0, or -1 if the source failed. */
int des_replay_start(des_replay *replay, weir_text_source *source, void *context);

/* A weir_text_source that gives the head, from `used` on, and then the rest of the stream. It gives
 * less than `size` only at the end. */
ptrdiff_t des_replay_read(void *replay, void *buffer, size_t size);

/* A reader of the head alone, as text. `copy` must outlast it. Returns NULL without memory. */
weir_text *des_replay_preview(const des_replay *replay, des_replay *copy);

#endif
