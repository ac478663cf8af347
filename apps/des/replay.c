#include "replay.h"

#include <string.h>

static ptrdiff_t read_rest(des_replay *replay, uint8_t *buffer, size_t size)
{
    size_t total = 0;
    while (total < size && replay->source) {
        ptrdiff_t got = replay->source(replay->context, buffer + total, size - total);
        if (got < 0)
            return -1;
        if (!got)
            replay->source = NULL;
        total += (size_t)got;
    }
    return (ptrdiff_t)total;
}

int des_replay_start(des_replay *replay, weir_text_source *source, void *context)
{
    *replay = (des_replay){.source = source, .context = context};
    ptrdiff_t got = read_rest(replay, replay->head, sizeof replay->head);
    replay->size = got < 0 ? 0 : (size_t)got;
    return got < 0 ? -1 : 0;
}

ptrdiff_t des_replay_read(void *replay, void *buffer, size_t size)
{
    des_replay *self = replay;
    size_t held = self->size - self->used < size ? self->size - self->used : size;
    memcpy(buffer, self->head + self->used, held);
    self->used += held;
    ptrdiff_t got = read_rest(self, (uint8_t *)buffer + held, size - held);
    return got < 0 ? -1 : (ptrdiff_t)held + got;
}

weir_text *des_replay_preview(const des_replay *replay, des_replay *copy)
{
    *copy = *replay;
    copy->source = NULL;
    return weir_text_open("", des_replay_read, copy, SIZE_MAX, 0);
}
