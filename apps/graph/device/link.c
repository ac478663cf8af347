#include "link.h"

#include <endian.h>
#include <string.h>

/* A serial port has no flow control, and Linux holds 4096 unread bytes for it. A socket has, and
 * there a wider window saves context switches. */
static uint16_t reply_window(const device_link *self)
{
    return self->port.is_socket ? 4096 : 256;
}

static void discard_input(device_link *self, size_t bytes)
{
    self->input_size -= bytes;
    memmove(self->input, self->input + bytes, self->input_size);
}

/* ---- Receiving. */

static const char *complaint(uint8_t type)
{
    switch (type) {
    case FRAME_DAMAGED:
        return "it received a damaged frame";
    case FRAME_UNEXPECTED:
        return "it was restarted, and has lost its shard";
    case FRAME_OUT_OF_SEQUENCE:
        return "a frame to it was lost or repeated";
    case FRAME_OVERRUN:
        return "it was sent more than it had given credit for";
    default:
        return "it sent a frame of an unknown type";
    }
}

static bool take_frame(device_link *self, const uint8_t *frame)
{
    frame_header header = frame_read_header(frame);
    if (header.type != FRAME_RECORDS)
        return port_fail(&self->port, "%s", complaint(header.type));
    if (header.sequence != self->received)
        return port_fail(&self->port, "a frame from it was lost or repeated");
    self->received += header.count;
    self->may_send = header.credit;
    for (size_t i = 0; i < header.count; i++) {
        frame_record reply = frame_read_record(frame, i);
        self->syncs_unanswered -= reply.code == REPLY_STATUS;
        if (!self->take(self->owner, reply))
            return false;
    }
    return true;
}

static bool take_frames(device_link *self)
{
    size_t used = 0;
    while (self->input_size - used >= FRAME_HEADER_BYTES) {
        const uint8_t *frame = self->input + used;
        size_t size = frame_size(frame_read_header(frame).count);
        if (frame_count_is_sound(frame) && self->input_size - used < size)
            break;
        if (!frame_count_is_sound(frame) || !frame_crc_is_sound(frame))
            return port_fail(&self->port, "a frame from it was damaged");
        if (!take_frame(self, frame))
            return false;
        used += size;
    }
    discard_input(self, used);
    return true;
}

/* ---- Sending. */

static bool is_writing(const device_link *self)
{
    return self->output_done < self->output_size;
}

/* Makes a frame if there are commands that the credit covers, or if the device needs credit. */
static void compose(device_link *self)
{
    size_t count = (uint16_t)(self->may_send - self->sent);
    count = count < self->queued ? count : self->queued;
    if (count == 0 && (uint16_t)(self->may_receive - self->received) > reply_window(self) / 2)
        return;
    self->may_receive = self->received + reply_window(self);
    frame_header header = {FRAME_RECORDS, (uint8_t)count, self->sent, self->may_receive};
    self->output_size = frame_write(self->output, header, self->queue);
    self->output_done = 0;
    self->sent += count;
    self->queued -= count;
    memmove(self->queue, self->queue + count, self->queued * sizeof *self->queue);
}

/* Waits until bytes can move in either direction, and moves them. */
static bool move_bytes(device_link *self)
{
    device_port *port = &self->port;
    return port_wait(port, is_writing(self), self->timeout) &&
           port_read(port, self->input + self->input_size, sizeof self->input - self->input_size,
                     &self->input_size) &&
           (!is_writing(self) ||
            port_write(port, self->output + self->output_done,
                       self->output_size - self->output_done, &self->output_done));
}

static bool make_progress(device_link *self)
{
    if (!is_writing(self))
        compose(self);
    return move_bytes(self) && take_frames(self);
}

static bool enqueue(device_link *self, frame_record command)
{
    while (self->queued == FRAME_MOST_RECORDS)
        if (!make_progress(self))
            return false;
    self->queue[self->queued++] = command;
    return true;
}

static bool put_sync(device_link *self)
{
    self->since_sync = 0;
    self->syncs_unanswered++;
    return enqueue(self, (frame_record){.code = COMMAND_SYNC});
}

bool link_put(device_link *self, uint8_t code, uint32_t key, uint64_t data)
{
    return enqueue(self, (frame_record){code, key, data}) &&
           (++self->since_sync < (1U << self->shape.buffer_bits) / 4 || put_sync(self));
}

bool link_flush(device_link *self)
{
    while (self->queued > 0 || is_writing(self))
        if (!make_progress(self))
            return false;
    return true;
}

bool link_finish(device_link *self)
{
    bool sound = put_sync(self);
    while (sound && self->syncs_unanswered > 0)
        sound = make_progress(self);
    return sound;
}

/* ---- Opening. */

/* Skips what the device was still sending to an earlier host. */
static bool find_identity(device_link *self, uint32_t nonce)
{
    size_t at = 0;
    for (; at + frame_size(1) <= self->input_size; at++) {
        const uint8_t *frame = self->input + at;
        frame_header header = frame_read_header(frame);
        frame_record reply = frame_read_record(frame, 0);
        if (header.count == 1 && reply.code == REPLY_IDENTITY && reply.key == nonce &&
            frame_crc_is_sound(frame)) {
            uint64_t bytes = htole64(reply.data);
            memcpy(&self->shape, &bytes, sizeof self->shape);
            self->may_send = header.credit;
            discard_input(self, at + frame_size(1));
            return true;
        }
    }
    discard_input(self, at);
    return false;
}

static bool check_shape(device_link *self)
{
    device_shape shape = self->shape;
    if (shape.version != PROTOCOL_VERSION)
        return port_fail(&self->port, "it speaks version %d of the protocol, not %d", shape.version,
                         PROTOCOL_VERSION);
    if (shape.vertex_bits > 22 || shape.bank_bits > 6 || shape.bank_bits >= shape.vertex_bits ||
        shape.row_bits + shape.bank_bits > KEY_BITS || shape.buffer_bits < 4 ||
        shape.buffer_bits > 14 || shape.sample_bits > 7)
        return port_fail(&self->port, "it was built with parameters that are out of range");
    return true;
}

bool link_open(device_link *self)
{
    double start = port_seconds();
    uint32_t nonce = (uint32_t)((uint64_t)(start * 1e6) % (1U << KEY_BITS));
    self->sent = self->received = 1;
    self->may_receive = reply_window(self);

    /* Twice as many as are needed, in case the line is in the middle of a byte. */
    size_t fillers = 2 * FILLERS_TO_RESTART;
    memset(self->output, FILLER, fillers);
    self->output_size = fillers + frame_write(self->output + fillers,
                                              (frame_header){FRAME_OPEN, 1, 0, self->may_receive},
                                              &(frame_record){COMMAND_IDENTIFY, nonce, 0});
    while (!find_identity(self, nonce)) {
        if (port_seconds() - start > self->timeout)
            return port_fail(&self->port, "what it sends is not the answer of a graph worker");
        if (!move_bytes(self))
            return false;
    }
    return check_shape(self);
}
