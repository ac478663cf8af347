/* The speed is set by the latency of a round. Halves are kept rotated right by 3, which puts the
 * six bits for S-boxes 0, 2, 4 and 6 at the bottom of the four bytes; a rotation left by 4 does the
 * same for the others. Tables ignore the top two bits of a byte, so no index needs masking. */
#include "serial.h"

#include "bits.h"
#include "standard.h"

static uint32_t rotate_left(uint32_t half, int by)
{
    return half << by | half >> (32 - by);
}

static uint64_t rotate_halves(uint64_t block, int by)
{
    return (uint64_t)rotate_left(block >> 32, by) << 32 | rotate_left(block, by);
}

static uint64_t permute(const uint64_t table[16][16], uint64_t block)
{
    uint64_t result = 0;
    for (int group = 0; group < 16; group++)
        result |= table[group][block >> 4 * group & 15];
    return result;
}

static void fill_tables(des_serial *self)
{
    uint8_t inverse[64];
    for (int i = 0; i < 64; i++)
        inverse[des_initial_permutation[i] - 1] = i + 1;
    for (int group = 0; group < 16; group++) {
        for (uint64_t value = 0; value < 16; value++) {
            uint64_t bits = value << 4 * group;
            self->initial[group][value] =
                rotate_halves(des_pick(bits, 64, des_initial_permutation, 64), 29);
            self->final[group][value] = des_pick(rotate_halves(bits, 3), 64, inverse, 64);
        }
    }
    for (int box = 0; box < 8; box++) {
        for (unsigned byte = 0; byte < 256; byte++) {
            uint32_t bits = des_substitute(box, byte & 63) << (28 - 4 * box);
            self->boxes[box][byte] = rotate_left(des_pick(bits, 32, des_round_permutation, 32), 29);
        }
    }
}

void des_serial_start(des_serial *self, const des_key *key, uint64_t iv)
{
    *self = (des_serial){
        .passes = key->passes, .chain = iv, .before = key->before, .after = key->after};
    fill_tables(self);
    for (int round = 0; round < key->passes * DES_ROUNDS; round++) {
        for (int box = 0; box < 8; box++) {
            uint32_t six = key->rounds[round] >> (42 - 6 * box) & 63;
            self->keys[round][box % 2] |= six << (24 - box / 2 * 8);
        }
    }
    self->previous = permute(self->initial, iv);
}

static inline uint32_t scramble(const des_serial *self, uint32_t half, const uint32_t key[2])
{
    const uint32_t(*boxes)[256] = self->boxes;
    uint32_t even = half ^ key[0], odd = rotate_left(half, 4) ^ key[1];
    /* The parts share no bits, so |, + and ^ agree. Mixing them keeps the compiler from turning
     * this tree into one long chain. */
    return ((boxes[0][even >> 24] | boxes[2][even >> 16 & 255]) +
            (boxes[4][even >> 8 & 255] | boxes[6][even & 255])) ^
           ((boxes[1][odd >> 24] | boxes[3][odd >> 16 & 255]) +
            (boxes[5][odd >> 8 & 255] | boxes[7][odd & 255]));
}

static inline uint64_t run_rounds(const des_serial *self, uint64_t block)
{
    for (int pass = 0; pass < self->passes; pass++) {
        uint32_t left = block >> 32, right = block;
        for (int round = pass * DES_ROUNDS; round < (pass + 1) * DES_ROUNDS; round += 2) {
            left ^= scramble(self, right, self->keys[round]);
            right ^= scramble(self, left, self->keys[round + 1]);
        }
        block = (uint64_t)right << 32 | left;
    }
    return block;
}

uint64_t des_serial_block(const des_serial *self, uint64_t block)
{
    return permute(self->final, run_rounds(self, permute(self->initial, block)));
}

void des_cbc_encrypt(des_serial *self, uint8_t *data, size_t size)
{
    /* Chaining the permuted blocks lets both permutations overlap with other blocks' rounds. */
    uint64_t block = self->previous, next = size ? permute(self->initial, des_load(data)) : 0;
    for (size_t at = 0; at < size; at += DES_BLOCK) {
        block ^= next;
        if (at + DES_BLOCK < size)
            next = permute(self->initial, des_load(data + at + DES_BLOCK));
        block = run_rounds(self, block);
        des_store(data + at, permute(self->final, block));
    }
    self->previous = block;
}
