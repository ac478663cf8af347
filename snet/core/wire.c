#include "snet/core/wire.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/core/core.h"
#include "snet/record/field.h"

#include <assert.h>
#include <stdlib.h>

enum { KIND_RADIX = 256, ATTACHMENT_WORDS = sizeof(struct transport_attachment) / 8 };

/* Those on the data channel must stay in order with records. Those that are counted can give a task
 * work, so the run is not over while one is on its way. The last kind is read while a run stops. */
enum { ON_DATA_CHANNEL = 1, COUNTED = 2, ABOUT_STOPPING = 4 };

static const unsigned char flags_of[SNET_MESSAGE_KINDS] = {
    [SNET_SHAPES] = ON_DATA_CHANNEL,
    [SNET_BATCH] = ON_DATA_CHANNEL | COUNTED,
    [SNET_CREDIT] = COUNTED,
    [SNET_MARK] = ON_DATA_CHANNEL,
    [SNET_FENCE] = ON_DATA_CHANNEL,
    [SNET_PIECE] = ON_DATA_CHANNEL,
    [SNET_STATE] = ON_DATA_CHANNEL,
    [SNET_HANDED] = ON_DATA_CHANNEL,
    [SNET_FINISHED] = ON_DATA_CHANNEL, /* behind what the hooks printed */
    [SNET_PRINT] = ON_DATA_CHANNEL | COUNTED,
    [SNET_BARRIER] = ON_DATA_CHANNEL,
    [SNET_PIECE_OF_COPY] = ON_DATA_CHANNEL,
    [SNET_LOAD] = ON_DATA_CHANNEL,
    [SNET_FAILED] = ABOUT_STOPPING,
    [SNET_STOP] = ABOUT_STOPPING,
};

static bool allocate(void *context, struct transport_attachment *attachment)
{
    (void)context;
    attachment->owner = weir_field_new(NULL, attachment->size);
    attachment->data = weir_data(attachment->owner);
    return attachment->owner;
}

static void release(void *context, void *owner)
{
    (void)context;
    weir_field_release(owner);
}

static void notify(void *context)
{
    lpel_conductor_kick(((struct snet_core *)context)->pool);
}

static bool deliver(void *context, int from, enum transport_channel channel,
                    const struct transport_message *given)
{
    struct snet_core *core = context;
    struct snet_wire *wire = &core->wire;
    struct snet_incoming message = {from,
                                    {given->body, given->size / 8, given->size % 8},
                                    given->attachments,
                                    given->attachment_count,
                                    false};
    uint64_t header = base_get(&message.words), kind = header % KIND_RADIX;
    unsigned flags = kind < SNET_MESSAGE_KINDS ? flags_of[kind] : 0;
    message.words.failed |= kind >= SNET_MESSAGE_KINDS || !wire->handlers[kind].handler ||
                            (channel == TRANSPORT_DATA) != (flags & ON_DATA_CHANNEL);
    /* No move ends until every rank has applied its plan, so no sender can be further ahead. */
    message.words.failed |= header / KIND_RADIX > wire->version + core->graph->task_count;
    bool wanted = !message.words.failed && (!wire->stopping || (flags & ABOUT_STOPPING));
    if (wanted && !(flags & ABOUT_STOPPING) && header / KIND_RADIX > wire->version)
        return false;
    if (wanted) {
        wire->handlers[kind].handler(wire->handlers[kind].module, &message);
        if (message.early)
            return false;
        wire->received += (flags & COUNTED) != 0;
        message.words.failed |= message.words.left || message.attachments_left;
    }
    if (message.words.failed)
        snet_fail(core, "rank %d sent rank %d a malformed message of kind %u", from, core->rank,
                  (unsigned)kind);
    while (message.attachments_left)
        weir_field_release(snet_detach(&message));
    return true;
}

int snet_wire_open(struct snet_core *core, struct transport *transport, weir_error *error)
{
    struct snet_wire *wire = &core->wire;
    int status = WEIR_OK;
    wire->transport = transport;
    if (!transport && (core->options.communicator || transport_launched()))
        status = transport_open_mpi(core->options.communicator, &wire->transport, error);
    else if (!transport)
        status = transport_open_local(1, 0, 0, &wire->transport, error);
    if (status != WEIR_OK)
        return status;
    wire->is_notified = transport_notifies(wire->transport);
    core->rank = transport_rank(wire->transport);
    core->ranks = transport_size(wire->transport);
    wire->gathered = calloc(core->ranks, sizeof *wire->gathered);
    wire->sent_to = calloc(core->ranks, sizeof *wire->sent_to);
    return wire->gathered && wire->sent_to ? WEIR_OK : base_no_memory(error);
}

void snet_wire_listen(struct snet_core *core)
{
    const struct transport_handler handler = {core, allocate, release, deliver, notify};
    transport_set_handler(core->wire.transport, &handler);
    core->wire.last_active = base_now();
}

void snet_wire_close(struct snet_wire *wire, int64_t patience)
{
    if (wire->transport)
        transport_close(wire->transport, patience);
    wire->transport = NULL;
}

void snet_wire_free(struct snet_wire *wire)
{
    base_words_free(&wire->message);
    base_words_free(&wire->attachments);
    free(wire->gathered);
    free(wire->sent_to);
}

void snet_handle(struct snet_core *core, enum snet_message_kind kind, snet_handler *handler,
                 void *module)
{
    assert(!core->wire.handlers[kind].handler);
    core->wire.handlers[kind].handler = handler;
    core->wire.handlers[kind].module = module;
}

uint64_t snet_wire_next_version(struct snet_wire *wire)
{
    return ++wire->version;
}

void snet_wire_stop(struct snet_wire *wire)
{
    wire->stopping = true;
}

struct base_words *snet_begin(struct snet_core *core, enum snet_message_kind kind)
{
    struct base_words *message = &core->wire.message;
    base_words_clear(message);
    base_put(message, core->wire.version * KIND_RADIX + kind);
    return message;
}

void snet_attach(struct snet_core *core, weir_field *field)
{
    struct snet_wire *wire = &core->wire;
    void *place = field ? base_words_extend(&wire->attachments, ATTACHMENT_WORDS) : NULL;
    if (place) {
        *(struct transport_attachment *)place =
            (struct transport_attachment){field->data, field->size, field};
    } else {
        weir_field_release(field);
        wire->message.failed = true;
    }
}

weir_field *snet_detach(struct snet_incoming *message)
{
    if (!message->attachments_left) {
        message->words.failed = true;
        return NULL;
    }
    message->attachments_left--;
    return message->attachments++->owner;
}

int snet_try_send(struct snet_core *core, int to, weir_error *error)
{
    struct snet_wire *wire = &core->wire;
    const struct transport_message message = {wire->message.data, wire->message.end * 8,
                                              (void *)wire->attachments.data,
                                              wire->attachments.end / ATTACHMENT_WORDS};
    int status;
    if (wire->message.failed) {
        for (size_t i = 0; i < message.attachment_count; i++)
            weir_field_release(message.attachments[i].owner);
        status = base_no_memory(error);
    } else {
        unsigned flags = flags_of[wire->message.data[0] % KIND_RADIX];
        wire->sent += (flags & COUNTED) != 0;
        status = transport_send(core->wire.transport, to,
                                flags & ON_DATA_CHANNEL ? TRANSPORT_DATA : TRANSPORT_CONTROL,
                                &message, error);
    }
    wire->unsent = true;
    wire->sent_to[to]++;
    base_words_clear(&wire->attachments);
    return status;
}

void snet_send(struct snet_core *core, int to)
{
    /* A failure may have lost a message that this one needs, and would then be misreported. */
    core->wire.message.failed |= snet_status_of(core) != WEIR_OK;
    weir_error error;
    if (snet_try_send(core, to, &error) != WEIR_OK)
        snet_fail(core, "%s", error.message);
}

void snet_send_to_all(struct snet_core *core)
{
    for (int rank = 0; rank < core->ranks; rank++)
        snet_send(core, rank);
}

void snet_wire_poll(struct snet_core *core, bool active, int64_t now)
{
    struct snet_wire *wire = &core->wire;
    weir_error error;
    if (transport_poll(core->wire.transport, &active, &error) != WEIR_OK) {
        wire->broken |= wire->stopping;
        snet_fail(core, "%s", error.message);
    }
    wire->unsent = active; /* a poll does only so much at a time */
    if (active)
        wire->last_active = now;
}
