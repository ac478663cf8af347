#include "engine.h"

#include <endian.h>
#include <string.h>

static uint32_t low_bits(uint64_t number, unsigned bits)
{
    return (uint32_t)(number & ((1ULL << bits) - 1));
}

static void reply(model_engine *self, uint8_t code, uint32_t key, uint64_t data)
{
    self->reply(self->link, (frame_record){code, key, data},
                code == REPLY_IDENTITY || code == REPLY_STATUS);
}

static void reply_sum(model_engine *self, __int128 sum)
{
    reply(self, REPLY_SUM, low_bits((uint64_t)(sum >> 64), KEY_BITS), (uint64_t)sum);
}

/* ---- Arithmetic. What overflows wraps, and sets the flag. */

static int64_t nothing(const model_engine *self)
{
    return self->minimum ? INT64_MAX : 0;
}

static void combine(model_engine *self, int64_t *into, int64_t change)
{
    if (!self->minimum)
        self->overflowed |= __builtin_add_overflow(*into, change, into);
    else if (change < *into)
        *into = change;
}

static uint64_t magnitude(int64_t number)
{
    return number < 0 ? -(uint64_t)number : (uint64_t)number;
}

static int64_t multiply(model_engine *self, int64_t change, uint64_t factor)
{
    unsigned __int128 product = (unsigned __int128)magnitude(change) * factor;
    product >>= FACTOR_FRACTION_BITS;
    self->overflowed |= product > INT64_MAX;
    return (int64_t)(uint64_t)(change < 0 ? -product : product);
}

/* 0 if an update would have no effect. */
static uint64_t size_of(const model_engine *self, const model_vertex *vertex)
{
    return self->minimum ? vertex->change < vertex->value : magnitude(vertex->change);
}

static int level_of(const model_engine *self, int64_t change)
{
    int length = 63 - __builtin_clrsbll(change);
    return !self->minimum ? length : change < 0 ? 64 + length : 63 - length;
}

/* ---- Passes over the vertices. */

/* The highest level that at least `rank` of the samples reach. */
static int sample_threshold(const model_engine *self, uint32_t first, uint32_t stride, int rank)
{
    int at_level[128] = {0}, level = 127;
    for (int i = 0; i < 1 << self->shape.sample_bits; i++) {
        const model_vertex *vertex = &self->table[(first + i * stride) % self->vertices];
        at_level[size_of(self, vertex) ? level_of(self, vertex->change) : 0]++;
    }
    for (int seen = at_level[level]; seen < rank;)
        seen += at_level[--level];
    return level;
}

/* Returns the number of edges. */
static uint32_t follow_row(model_engine *self, uint32_t row, int64_t message)
{
    device_shape shape = self->shape;
    const uint32_t *places = &self->places[low_bits(row, shape.row_bits) << shape.bank_bits];
    uint32_t edges = 0;
    for (uint32_t bank = 0; bank < 1U << shape.bank_bits; bank++) {
        uint32_t kind = places[bank] >> KEY_BITS, target = low_bits(places[bank], KEY_BITS);
        uint32_t index = low_bits(target << shape.bank_bits | bank, shape.vertex_bits);
        if (kind == EDGE_LOCAL)
            combine(self, &self->table[index].change, message);
        if (kind == EDGE_REMOTE)
            reply(self, REPLY_UPDATE, target, (uint64_t)message);
        edges += kind == EDGE_LOCAL || kind == EDGE_REMOTE;
    }
    return edges;
}

static bool sweep(model_engine *self, uint32_t first, uint32_t stride, int rank)
{
    if (rank > 1 << self->shape.sample_bits ||
        (rank > 0 && (first >= self->vertices || stride >= self->vertices)))
        return false;
    int threshold = rank > 0 ? sample_threshold(self, first, stride, rank) : 0;
    __int128 moved = 0;
    uint32_t updated = 0, edges = 0;
    for (uint32_t index = 0; index < self->vertices; index++) {
        model_vertex *vertex = &self->table[index];
        int64_t change = vertex->change;
        if (!size_of(self, vertex) || level_of(self, change) < threshold)
            continue;
        moved += size_of(self, vertex);
        updated++;
        combine(self, &vertex->value, change);
        vertex->change = nothing(self);
        for (uint32_t row = index ? vertex[-1].end_row : 0; row < vertex->end_row; row++)
            edges += follow_row(self, row, multiply(self, change, vertex->factor));
    }
    reply_sum(self, moved);
    reply(self, REPLY_WORK, updated, edges);
    return true;
}

static bool take_census(model_engine *self, uint32_t quantity)
{
    if (quantity >= CENSUS_QUANTITIES)
        return false;
    __int128 sum = 0;
    for (uint32_t index = 0; index < self->vertices; index++) {
        const model_vertex *vertex = &self->table[index];
        const __int128 terms[] = {[CENSUS_SIZES] = size_of(self, vertex),
                                  [CENSUS_CHANGES] = vertex->change,
                                  [CENSUS_VALUES] = vertex->value,
                                  [CENSUS_REACHED] = vertex->value != nothing(self) ||
                                                     vertex->change != nothing(self)};
        sum += terms[quantity];
    }
    reply_sum(self, sum);
    return true;
}

/* ---- Commands. Those that return a bool give false to refuse one. */

static bool set_vertex(model_engine *self, frame_record command)
{
    if (command.key >= self->vertices)
        return false;
    model_vertex *vertex = &self->table[command.key];
    if (command.code == COMMAND_SET_VALUE)
        vertex->value = (int64_t)command.data;
    else if (command.code == COMMAND_SET_CHANGE)
        vertex->change = (int64_t)command.data;
    else if (command.code == COMMAND_SET_FACTOR)
        vertex->factor = command.data;
    else if (command.code == COMMAND_SET_END_ROW)
        vertex->end_row = low_bits(command.data, self->shape.row_bits + 1U);
    else
        combine(self, &vertex->change, (int64_t)command.data);
    return true;
}

static bool carry_out(model_engine *self, frame_record command)
{
    uint64_t shape = 0;
    switch (command.code) {
    case COMMAND_IDENTIFY:
        memcpy(&shape, &self->shape, sizeof self->shape);
        reply(self, REPLY_IDENTITY, command.key, le64toh(shape));
        return true;
    case COMMAND_SYNC:
        reply(self, REPLY_STATUS, command.key,
              self->overflowed * STATUS_OVERFLOWED | self->refused * STATUS_REFUSED);
        return true;
    case COMMAND_CONFIGURE:
        if (command.key > 1U << self->shape.vertex_bits)
            return false;
        model_restart(self);
        self->vertices = command.key;
        self->minimum = command.data & 1;
        return true;
    case COMMAND_SET_VALUE:
    case COMMAND_SET_CHANGE:
    case COMMAND_SET_FACTOR:
    case COMMAND_SET_END_ROW:
    case COMMAND_UPDATE:
        return set_vertex(self, command);
    case COMMAND_SET_EDGE:
        if (command.key >> (self->shape.row_bits + self->shape.bank_bits))
            return false;
        self->places[command.key] = low_bits(command.data, KEY_BITS + 2);
        return true;
    case COMMAND_SWEEP:
        return sweep(self, command.key, low_bits(command.data, KEY_BITS),
                     (uint8_t)(command.data >> KEY_BITS));
    case COMMAND_CENSUS:
        return take_census(self, command.key);
    case COMMAND_DUMP:
        for (uint32_t index = 0; index < self->vertices; index++) {
            reply(self, REPLY_VALUE, index, (uint64_t)self->table[index].value);
            reply(self, REPLY_CHANGE, index, (uint64_t)self->table[index].change);
        }
        return true;
    default:
        return false;
    }
}

void model_execute(model_engine *self, frame_record command)
{
    if (!carry_out(self, command))
        self->refused = true;
}

void model_restart(model_engine *self)
{
    self->vertices = 0;
    self->minimum = self->overflowed = self->refused = false;
}
