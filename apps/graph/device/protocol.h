/* The frames and records between a host and a device, which docs/fpga.md explains.
 * hardware/protocol.vh has the same numbers for Verilog. */
#ifndef APPS_GRAPH_DEVICE_PROTOCOL_H
#define APPS_GRAPH_DEVICE_PROTOCOL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    PROTOCOL_VERSION = 1,
    FILLER = 0xff,
    FILLERS_TO_RESTART = 32,
    FRAME_HEADER_BYTES = 7,
    FRAME_RECORD_BYTES = 12,
    FRAME_CRC_BYTES = 4,
    FRAME_MOST_RECORDS = 255,
    FRAME_MOST_REPLIES = 32,
    FRAME_MOST_BYTES =
        FRAME_HEADER_BYTES + FRAME_MOST_RECORDS * FRAME_RECORD_BYTES + FRAME_CRC_BYTES,
    KEY_BITS = 24,
    FACTOR_FRACTION_BITS = 56
};

enum frame_type {
    FRAME_OPEN = 1,
    FRAME_RECORDS,
    FRAME_DAMAGED,
    FRAME_UNEXPECTED,
    FRAME_OUT_OF_SEQUENCE,
    FRAME_OVERRUN
};

enum command_code {
    COMMAND_IDENTIFY = 1,
    COMMAND_SYNC,
    COMMAND_CONFIGURE,
    COMMAND_SET_VALUE,
    COMMAND_SET_CHANGE,
    COMMAND_SET_FACTOR,
    COMMAND_SET_END_ROW,
    COMMAND_SET_EDGE,
    COMMAND_UPDATE,
    COMMAND_SWEEP,
    COMMAND_CENSUS,
    COMMAND_DUMP
};

enum reply_code {
    REPLY_IDENTITY = 1,
    REPLY_STATUS,
    REPLY_UPDATE,
    REPLY_SUM,
    REPLY_WORK,
    REPLY_VALUE,
    REPLY_CHANGE
};

enum { CENSUS_SIZES, CENSUS_CHANGES, CENSUS_VALUES, CENSUS_REACHED, CENSUS_QUANTITIES };
enum { STATUS_OVERFLOWED = 1, STATUS_REFUSED = 2 };
enum { EDGE_EMPTY, EDGE_LOCAL, EDGE_REMOTE }; /* above a target of KEY_BITS */

/* The data of REPLY_IDENTITY, from its lowest byte. */
typedef struct device_shape {
    uint8_t version, vertex_bits, bank_bits, row_bits, buffer_bits, sample_bits;
} device_shape;

typedef struct frame_record {
    uint8_t code;
    uint32_t key;
    uint64_t data;
} frame_record;

/* `sequence` is the number of records sent before this frame, and `credit` the number that the
 * other side may have sent in all. Both wrap. */
typedef struct frame_header {
    uint8_t type, count;
    uint16_t sequence, credit;
} frame_header;

static inline size_t frame_size(size_t records)
{
    return FRAME_HEADER_BYTES + records * FRAME_RECORD_BYTES + FRAME_CRC_BYTES;
}

/* Returns the size. */
size_t frame_write(uint8_t *frame, frame_header header, const frame_record *records);

/* Whether the first three bytes agree on the count, so that the frame's size can be trusted. */
bool frame_count_is_sound(const uint8_t *frame);
bool frame_crc_is_sound(const uint8_t *frame);
frame_header frame_read_header(const uint8_t *frame);
frame_record frame_read_record(const uint8_t *frame, size_t position);

#endif
