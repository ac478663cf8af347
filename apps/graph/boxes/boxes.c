#include "boxes.h"

#include <string.h>

/* Shards are what the mapper moves, so there are enough to split a worker's load finely. No more,
 * since the fewer they are, the more changes combine before they are sent. */
enum { SHARDS_PER_WORKER = 4, LEAST_SHARDS = 16 };

static message *draft(post *base, message header, size_t size)
{
    outbox *self = (outbox *)base;
    self->draft = weir_field_new(NULL, sizeof header + size);
    if (!self->draft)
        return NULL;
    header.rank = weir_rank(self->call);
    return memcpy(weir_data(self->draft), &header, sizeof header);
}

static bool send(post *base, uint32_t to)
{
    outbox *self = (outbox *)base;
    self->status = weir_emit(self->call, 0, self->draft, to);
    return self->status == WEIR_OK;
}

outbox outbox_open(weir_call *call)
{
    return (outbox){.post = {draft, send}, .call = call};
}

int outbox_failure(const outbox *self, const char *cause)
{
    return self->status ? self->status
                        : weir_fail(self->call, "%s", *cause ? cause : "out of memory");
}

uint32_t shard_count(weir_call *call)
{
    const job *work = weir_context(call);
    if (work->shards)
        return work->shards;
    uint32_t count = SHARDS_PER_WORKER * (uint32_t)weir_workers(call);
    return count < LEAST_SHARDS ? LEAST_SHARDS : count > MOST_SHARDS ? MOST_SHARDS : count;
}

const char *input_name(const job *work)
{
    return strcmp(work->path, "-") == 0 ? "standard input" : work->path;
}
