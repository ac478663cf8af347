#include "protocol.h"

#include <zlib.h>

static uint8_t *put_number(uint8_t *at, uint64_t number, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        *at++ = (uint8_t)(number >> 8 * i);
    return at;
}

static uint64_t number_at(const uint8_t *at, size_t bytes)
{
    uint64_t number = 0;
    while (bytes--)
        number = number << 8 | at[bytes];
    return number;
}

size_t frame_write(uint8_t *frame, frame_header header, const frame_record *records)
{
    uint8_t *at = frame;
    *at++ = header.type;
    *at++ = header.count;
    *at++ = (uint8_t)~header.count;
    at = put_number(at, header.sequence, 2);
    at = put_number(at, header.credit, 2);
    for (size_t i = 0; i < header.count; i++) {
        *at++ = records[i].code;
        at = put_number(at, records[i].key, 3);
        at = put_number(at, records[i].data, 8);
    }
    put_number(at, crc32_z(0, frame, (size_t)(at - frame)), FRAME_CRC_BYTES);
    return frame_size(header.count);
}

bool frame_count_is_sound(const uint8_t *frame)
{
    return (frame[1] ^ frame[2]) == 0xff;
}

bool frame_crc_is_sound(const uint8_t *frame)
{
    size_t covered = frame_size(frame[1]) - FRAME_CRC_BYTES;
    return crc32_z(0, frame, covered) == number_at(frame + covered, FRAME_CRC_BYTES);
}

frame_header frame_read_header(const uint8_t *frame)
{
    return (frame_header){frame[0], frame[1], (uint16_t)number_at(frame + 3, 2),
                          (uint16_t)number_at(frame + 5, 2)};
}

frame_record frame_read_record(const uint8_t *frame, size_t position)
{
    const uint8_t *at = frame + FRAME_HEADER_BYTES + position * FRAME_RECORD_BYTES;
    return (frame_record){at[0], (uint32_t)number_at(at + 1, 3), number_at(at + 4, 8)};
}
