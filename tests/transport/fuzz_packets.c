/* A libFuzzer target, which test_malformed.c also drives. The input scripts a back end that plays a
 * faulty rank 1. Each step is a length byte, a control byte and that many bytes: a raw packet, or
 * the payload of a packet with a good header. Receives finish with whatever the script says. */
#include "tests/transport/fuzz_packets.h"

#include <stdlib.h>
#include <string.h>

#include "transport/wire.h"

enum { MAX_PENDING = 1024, LARGEST_ALLOCATION = 1 << 20 };

struct script {
    struct transport *transport;
    struct transport_transfer pending[MAX_PENDING];
    size_t pending_count;
    uint64_t numbers[2];
    uint8_t control;
    struct fuzz_outcome *outcome;
};

static int start(void *self, const struct transport_transfer *transfer, weir_error *error)
{
    (void)error;
    struct script *script = self;
    if (script->pending_count < MAX_PENDING)
        script->pending[script->pending_count++] = *transfer;
    return WEIR_OK;
}

static int finish(void *self, weir_error *error)
{
    (void)error;
    struct script *script = self;
    if (!(script->control & FUZZ_FINISH))
        return WEIR_OK;
    script->control &= ~FUZZ_FINISH;
    for (size_t i = 0; i < script->pending_count; i++) {
        const struct transport_transfer *transfer = &script->pending[i];
        if (transfer->tag >= TRANSPORT_CHUNKS) /* the sanitiser checks both ends */
            ((char *)transfer->data)[0] = ((char *)transfer->data)[transfer->size - 1] = 1;
        transport_finished(script->transport, transfer->tally,
                           transfer->size - !!(script->control & FUZZ_SHORT));
    }
    script->pending_count = 0;
    return WEIR_OK;
}

static bool end(void *self, bool orderly)
{
    (void)self, (void)orderly;
    return true;
}

static bool allocate(void *context, struct transport_attachment *attachment)
{
    (void)context;
    attachment->owner = attachment->data =
        attachment->size > LARGEST_ALLOCATION ? NULL : malloc(attachment->size);
    return attachment->data;
}

static void release(void *context, void *owner)
{
    (void)context;
    free(owner);
}

static bool deliver(void *context, int from, enum transport_channel channel,
                    const struct transport_message *message)
{
    (void)from, (void)channel;
    struct script *script = context;
    if (script->control & FUZZ_REFUSE)
        return false;
    script->outcome->delivered++;
    for (size_t i = 0; i < message->size; i++)
        script->outcome->body_sum += ((const uint8_t *)message->body)[i];
    for (size_t i = 0; i < message->attachment_count; i++)
        free(message->attachments[i].owner);
    return true;
}

static int play(struct script *script, const uint8_t *bytes, size_t size, weir_error *error)
{
    if (script->control & FUZZ_RAW)
        return transport_packet_arrived(script->transport, 1, bytes, size, error);
    int channel = script->control & FUZZ_DATA_CHANNEL;
    struct {
        struct wire_header header;
        uint8_t payload[UINT8_MAX];
    } packet = {.header = {WIRE_FRAMES, channel, script->numbers[channel]++}};
    memcpy(packet.payload, bytes, size);
    return transport_packet_arrived(script->transport, 1, &packet, sizeof packet.header + size,
                                    error);
}

struct fuzz_outcome fuzz_packets(const uint8_t *input, size_t size)
{
    static const struct transport_backend backend = {
        .send = start, .receive = start, .poll = finish, .close = end};
    struct fuzz_outcome outcome = {0};
    struct script script = {.outcome = &outcome};
    script.transport = transport_create(&backend, &script, 0, 2);
    if (!script.transport)
        abort();
    transport_set_handler(script.transport,
                          &(struct transport_handler){&script, allocate, release, deliver, NULL});
    for (size_t at = 0; at + 2 <= size && outcome.status == WEIR_OK;) {
        size_t length = wire_least(input[at], size - at - 2);
        script.control = input[at + 1];
        outcome.status = play(&script, input + at + 2, length, &outcome.error);
        at += 2 + length;
        bool progress;
        /* Only a failure to allocate lets a run go on. */
        for (int i = 0; i < 2 && outcome.status == WEIR_OK; i++)
            if (transport_poll(script.transport, &progress, &outcome.error) &&
                !strstr(outcome.error.message, "out of memory for"))
                outcome.status = WEIR_FAILED;
    }
    transport_destroy(script.transport, false);
    return outcome;
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    struct fuzz_outcome outcome = fuzz_packets(input, size);
    if (outcome.status && !strstr(outcome.error.message, "rank 1 sent rank 0 a malformed packet"))
        abort();
    return 0;
}
