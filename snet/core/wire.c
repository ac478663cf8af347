#include "snet/core/wire.h"

#include "base/error.h"
#include "snet/balance/balancer.h"
#include "snet/metrics/progress.h"
#include "snet/metrics/timings.h"
#include "snet/protocol/drain.h"
#include "snet/protocol/heartbeat.h"
#include "snet/protocol/termination.h"

#include <stdlib.h>

enum { KIND_RADIX = 256, ATTACHMENT_WORDS = sizeof(struct transport_attachment) / 8 };
enum { FIRST_WINDOW = 4 << 20 };

/* Those on the data lane must stay in order with records. Those that are counted can give a task
 * work, so the run is not over while one is on its way. Last words are heard while it stops. */
enum { ON_DATA_LANE = 1, COUNTED = 2, LAST_WORDS = 4 };

static const struct {
    snet_handler *handler;
    unsigned flags;
} kinds[SNET_MESSAGE_KINDS] = {
    [SNET_SHAPES] = {snet_on_shapes, ON_DATA_LANE},
    [SNET_BATCH] = {snet_on_batch, ON_DATA_LANE | COUNTED},
    [SNET_CREDIT] = {snet_on_credit, COUNTED},
    [SNET_PLAN] = {snet_on_plan, 0},
    [SNET_MARK] = {snet_on_mark, ON_DATA_LANE},
    [SNET_FENCE] = {snet_on_fence, ON_DATA_LANE},
    [SNET_FENCED] = {snet_on_fenced, 0},
    [SNET_STATE] = {snet_on_state, ON_DATA_LANE},
    [SNET_HANDED] = {snet_on_handed, ON_DATA_LANE},
    [SNET_MOVED] = {snet_on_moved, 0},
    [SNET_ASK] = {snet_on_ask, 0},
    [SNET_SAMPLE] = {snet_on_sample, 0},
    [SNET_CLOCK] = {snet_on_clock, 0},
    [SNET_LATENCIES] = {snet_on_latencies, 0},
    [SNET_WAITS] = {snet_on_waits, 0},
    [SNET_TRACK] = {snet_on_track, 0},
    [SNET_WAVE] = {snet_on_wave, 0},
    [SNET_COUNTS] = {snet_on_counts, 0},
    [SNET_FINISH] = {snet_on_finish, COUNTED},
    [SNET_DONE] = {snet_on_done, 0},
    [SNET_GOODBYE] = {snet_on_goodbye, 0},
    [SNET_FAILED] = {snet_on_failed, LAST_WORDS},
    [SNET_STOP] = {snet_on_stop, LAST_WORDS},
    [SNET_CONGESTED] = {snet_on_congested, 0},
    [SNET_PING] = {snet_on_ping, 0},
    [SNET_PONG] = {snet_on_pong, 0},
    [SNET_DRAIN] = {snet_on_drain, 0},
    [SNET_PROGRESS] = {snet_on_progress, 0},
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
    lpel_conductor_kick(((weir_run *)context)->pool);
}

static bool deliver(void *context, int from, enum transport_lane lane,
                    const struct transport_message *given)
{
    weir_run *run = context;
    struct snet_wire *wire = run->wire;
    struct snet_incoming message = {from,
                                    {given->body, given->size / 8, given->size % 8},
                                    given->attachments,
                                    given->attachment_count};
    uint64_t header = base_get(&message.words), kind = header % KIND_RADIX;
    unsigned flags = kind < SNET_MESSAGE_KINDS ? kinds[kind].flags : 0;
    message.words.failed |=
        kind >= SNET_MESSAGE_KINDS || (lane == TRANSPORT_DATA) != (flags & ON_DATA_LANE);
    /* No move ends until every rank has applied its plan, so no sender can be further ahead. */
    message.words.failed |= header / KIND_RADIX > wire->version + run->graph->task_count;
    bool heard = !message.words.failed && (!wire->deaf || (flags & LAST_WORDS));
    if (heard && !(flags & LAST_WORDS) && header / KIND_RADIX > wire->version)
        return false;
    if (heard) {
        wire->received += (flags & COUNTED) != 0;
        kinds[kind].handler(run, &message);
        message.words.failed |= message.words.left || message.attachments_left;
    }
    if (message.words.failed)
        snet_fail(run, "rank %d sent rank %d a malformed message of kind %u", from, run->rank,
                  (unsigned)kind);
    while (message.attachments_left)
        weir_field_release(snet_detach(&message));
    return true;
}

int snet_wire_open(weir_run *run, weir_error *error)
{
    struct snet_wire *wire = run->wire = calloc(1, sizeof *wire);
    if (!wire || !(wire->peers = calloc(run->ranks, sizeof *wire->peers)))
        return base_no_memory(error);
    wire->peer_count = run->ranks;
    for (int rank = 0; rank < run->ranks; rank++)
        wire->peers[rank].window = FIRST_WINDOW;
    return WEIR_OK;
}

void snet_wire_listen(weir_run *run)
{
    const struct transport_handler handler = {run, allocate, release, deliver, notify};
    transport_set_handler(run->transport, &handler);
}

void snet_wire_free(struct snet_wire *wire)
{
    if (!wire)
        return;
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&wire->batches));)
        snet_discard_batch(batch, 0);
    for (struct lpel_batch *credit; (credit = lpel_batch_pop(&wire->credits));)
        lpel_batch_free(NULL, credit);
    for (int rank = 0; rank < wire->peer_count; rank++)
        base_words_free(&wire->peers[rank].shapes);
    base_words_free(&wire->message);
    base_words_free(&wire->attachments);
    free(wire->peers);
    free(wire);
}

struct base_words *snet_begin(weir_run *run, enum snet_message_kind kind)
{
    struct base_words *message = &run->wire->message;
    base_words_clear(message);
    base_put(message, run->wire->version * KIND_RADIX + kind);
    return message;
}

void snet_attach(weir_run *run, weir_field *field)
{
    struct snet_wire *wire = run->wire;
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

int snet_try_send(weir_run *run, int to, weir_error *error)
{
    struct snet_wire *wire = run->wire;
    const struct transport_message message = {wire->message.data, wire->message.end * 8,
                                              (void *)wire->attachments.data,
                                              wire->attachments.end / ATTACHMENT_WORDS};
    int status;
    if (wire->message.failed) {
        for (size_t i = 0; i < message.attachment_count; i++)
            weir_field_release(message.attachments[i].owner);
        status = base_no_memory(error);
    } else {
        unsigned flags = kinds[wire->message.data[0] % KIND_RADIX].flags;
        wire->sent += (flags & COUNTED) != 0;
        status = transport_send(run->transport, to,
                                flags & ON_DATA_LANE ? TRANSPORT_DATA : TRANSPORT_CONTROL, &message,
                                error);
    }
    wire->unsent = wire->peers[to].written = true;
    base_words_clear(&wire->attachments);
    return status;
}

void snet_send(weir_run *run, int to)
{
    /* A failure may have lost a message that this one needs, and would then be misreported. */
    run->wire->message.failed |= run->status != WEIR_OK;
    weir_error error;
    if (snet_try_send(run, to, &error) != WEIR_OK)
        snet_fail(run, "%s", error.message);
}

void snet_send_to_all(weir_run *run)
{
    for (int rank = 0; rank < run->ranks; rank++)
        snet_send(run, rank);
}

bool snet_wire_poll(weir_run *run, int64_t now)
{
    struct snet_wire *wire = run->wire;
    bool progress = !wire->deaf && snet_send_waiting(run);
    weir_error error;
    if (transport_poll(run->transport, &progress, &error) != WEIR_OK) {
        wire->broken |= wire->deaf;
        snet_fail(run, "%s", error.message);
    }
    wire->unsent = progress; /* a poll does only so much at a time */
    if (progress)
        wire->last_active = now;
    return progress;
}
