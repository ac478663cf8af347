#include "boxes.h"

#include <string.h>

static message *draft(post *base, message header, size_t size)
{
    outbox *self = (outbox *)base;
    self->draft = weir_field_new(NULL, sizeof header + size);
    if (!self->draft)
        return NULL;
    header.shards = (uint16_t)base->shards;
    header.rank = base->rank;
    return memcpy(weir_data(self->draft), &header, sizeof header);
}

static bool send(post *base, uint32_t to)
{
    outbox *self = (outbox *)base;
    self->status = to < TO_COORDINATOR ? weir_emit(self->call, 0, self->draft, to)
                   : to == TO_COORDINATOR
                       ? weir_emit(self->call, 2, self->draft)
                       : weir_emit(self->call, 1, self->draft, to - TO_SCHEDULER);
    return self->status == WEIR_OK;
}

outbox outbox_open(weir_call *call, uint32_t shards)
{
    return (outbox){.post = {draft, send, shards, weir_rank(call)}, .call = call};
}

int outbox_failure(const outbox *self, const char *cause)
{
    return self->status ? self->status
                        : weir_fail(self->call, "%s", *cause ? cause : "out of memory");
}

static bool save_bytes(void *call, void *data, size_t size)
{
    return weir_save(call, data, size) == WEIR_OK;
}

static bool load_bytes(void *call, void *data, size_t size)
{
    return weir_load(call, data, size) == WEIR_OK;
}

int archive_state(weir_call *call, state_list *list, bool loading)
{
    archive file = {loading ? load_bytes : save_bytes, call, .loading = loading};
    archive_open(&file);
    if (!file.fault)
        list(call, &file);
    return file.fault ? weir_fail(call, "%s", file.fault) : WEIR_OK;
}

const char *input_name(const job *work)
{
    return strcmp(work->path, "-") == 0 ? "standard input" : work->path;
}
