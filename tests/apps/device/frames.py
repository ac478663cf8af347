"""The link as docs/fpga.md gives it, written apart from the driver."""
import struct
import zlib
from typing import NamedTuple

OPEN, RECORDS, DAMAGED, UNEXPECTED, OUT_OF_SEQUENCE, OVERRUN = range(1, 7)
(IDENTIFY, SYNC, CONFIGURE, SET_VALUE, SET_CHANGE, SET_FACTOR, SET_END_ROW, SET_EDGE, UPDATE, SWEEP, CENSUS,
 DUMP) = range(1, 13)
IDENTITY, STATUS, REMOTE_UPDATE, SUM, WORK, VALUE, CHANGE = range(1, 8)
RESTART = b"\xff" * 32


class Frame(NamedTuple):
    type: int
    sequence: int
    credit: int
    records: list

    def encode(self):
        count = len(self.records)
        data = struct.pack("<BBBHH", self.type, count, 255 - count, self.sequence % 65536, self.credit % 65536)
        data += b"".join(struct.pack("<IQ", code | key << 8, word % 2**64) for code, key, word in self.records)
        return data + struct.pack("<I", zlib.crc32(data))


def read_frame(stream):
    """The next frame, which must be sound, or None at the end. Skips filler."""
    first = b"\xff"
    while first == b"\xff":
        first = stream.read(1)
    if not first:
        return None
    header = first + stream.read(6)
    kind, count, _, sequence, credit = struct.unpack("<BBBHH", header)
    body = stream.read(12 * count + 4)
    frame = Frame(kind, sequence, credit, [(low & 255, low >> 8, word)
                                           for low, word in struct.iter_unpack("<IQ", body[:-4])])
    assert frame.encode() == header + body
    return frame


def flip_bit(data, position):
    damaged = bytearray(data)
    damaged[position // 8] ^= 1 << position % 8
    return bytes(damaged)
