/* The parser and the composer. Input is read only when a command or credit is lacking. */
#include "model.h"

#include "engine.h"

#include <stdlib.h>

/* All that a restart clears. */
typedef struct connection {
    uint8_t frame[FRAME_MOST_BYTES];
    size_t frame_size;
    bool opened, stopped;
    uint8_t verdict;
    uint16_t received, finished, host_limit;

    frame_record replies[FRAME_MOST_REPLIES];
    uint8_t reply_count;
    uint16_t sent, reply_limit;
} connection;

typedef struct model {
    model_engine engine;
    FILE *input, *output;
    frame_record *ring;
    uint16_t ring_size;
    int fillers;
    bool restarting; /* the rest of the current command is void */
    connection now;
} model;

static uint8_t accept_frame(model *self)
{
    connection *now = &self->now;
    frame_header header = frame_read_header(now->frame);
    if (!frame_crc_is_sound(now->frame))
        return FRAME_DAMAGED;
    if (header.type != (now->opened ? FRAME_RECORDS : FRAME_OPEN))
        return FRAME_UNEXPECTED;
    if (header.sequence != now->received)
        return FRAME_OUT_OF_SEQUENCE;
    for (size_t i = 0; i < header.count; i++)
        self->ring[now->received++ % self->ring_size] = frame_read_record(now->frame, i);
    now->opened = true;
    now->reply_limit = header.credit;
    now->frame_size = 0;
    return FRAME_RECORDS;
}

static void parse_byte(model *self)
{
    connection *now = &self->now;
    int byte = getc_unlocked(self->input);
    self->fillers = byte != FILLER ? 0 : self->fillers + (self->fillers < FILLERS_TO_RESTART);
    self->restarting = byte == EOF || self->fillers == FILLERS_TO_RESTART;
    if (self->restarting || now->verdict != FRAME_RECORDS || (!now->frame_size && byte == FILLER))
        return;
    now->frame[now->frame_size++] = (uint8_t)byte;
    uint8_t count = frame_read_header(now->frame).count;
    if (now->frame_size == 3 && !frame_count_is_sound(now->frame))
        now->verdict = FRAME_DAMAGED;
    else if (now->frame_size == 3 && count > (uint16_t)(now->host_limit - now->received))
        now->verdict = FRAME_OVERRUN;
    else if (now->frame_size == frame_size(count))
        now->verdict = accept_frame(self);
}

static void send_frame(model *self, uint8_t type)
{
    connection *now = &self->now;
    while (!self->restarting && now->verdict == FRAME_RECORDS &&
           (uint16_t)(now->reply_limit - now->sent) < now->reply_count)
        parse_byte(self);
    now->host_limit = now->finished + self->ring_size;
    uint8_t frame[FRAME_MOST_BYTES];
    frame_header header = {type, now->reply_count, now->sent, now->host_limit};
    if (!self->restarting) {
        fwrite(frame, 1, frame_write(frame, header, now->replies), self->output);
        fflush(self->output);
    }
    now->sent += now->reply_count;
    now->reply_count = 0;
}

static void add_reply(void *link, frame_record reply, bool ends_frame)
{
    model *self = link;
    self->now.replies[self->now.reply_count++] = reply;
    if (ends_frame || self->now.reply_count == FRAME_MOST_REPLIES)
        send_frame(self, FRAME_RECORDS);
}

static void step(model *self)
{
    connection *now = &self->now;
    if (self->restarting) {
        *now = (connection){.verdict = FRAME_RECORDS, .host_limit = self->ring_size};
        model_restart(&self->engine);
        self->restarting = false;
    } else if (now->finished != now->received) {
        model_execute(&self->engine, self->ring[now->finished % self->ring_size]);
        now->finished++;
    } else if (now->verdict != FRAME_RECORDS && !now->stopped) {
        send_frame(self, now->verdict);
        now->stopped = true;
    } else {
        parse_byte(self);
    }
}

bool model_serve(device_shape shape, FILE *input, FILE *output)
{
    model self = {
        .engine = {.shape = shape,
                   .table = calloc(1U << shape.vertex_bits, sizeof(model_vertex)),
                   .places = calloc(1U << (shape.row_bits + shape.bank_bits), sizeof(uint32_t)),
                   .reply = add_reply,
                   .link = &self},
        .input = input,
        .output = output,
        .ring = calloc(1U << shape.buffer_bits, sizeof(frame_record)),
        .ring_size = (uint16_t)(1U << shape.buffer_bits),
        .restarting = true};
    bool allocated = self.engine.table && self.engine.places && self.ring;
    while (allocated && !feof(input) && !ferror(input))
        step(&self);
    free(self.engine.table);
    free(self.engine.places);
    free(self.ring);
    return allocated;
}
