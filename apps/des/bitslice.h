/* Bitsliced DES, after Biham, "A Fast New DES Implementation in Software".
 *
 * A batch is transposed so that each vector, a slice, holds the same bit of every block. Then the
 * permutations cost nothing, as they only choose among slices, and an S-box is a circuit whose
 * gates each serve the whole batch in one instruction.
 *
 * This is the body of every kernel. Define these, and include it to get `run_batch`:
 *
 *   SLICE_BITS                    the width of a vector, which is the number of blocks in a batch
 *   TARGET                        the attribute that enables the instructions, if any
 *   TERNARY(function, a, b, c)    if one instruction can compute any function of three bits */
#include "kernel.h"
#include "standard.h"

#include <string.h>

typedef uint64_t slice __attribute__((vector_size(SLICE_BITS / 8)));
enum { BATCH = 64 * sizeof(slice) };

/* Inlining and unrolling turn every index into a constant. */
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 64")

#ifdef TERNARY
#include "circuits_ternary.h"
#else
#include "circuits_binary.h"
#endif

/* Swaps the bits of `low` whose position has `distance` set with those of `high` that have not. */
INLINE void exchange(slice *low, slice *high, int distance)
{
    uint64_t mask = UINT64_MAX / ((UINT64_C(1) << distance) + 1);
#ifdef TERNARY
    slice keep = (slice){0} | mask, down = *low >> distance, up = *high << distance;
    *low = TERNARY(0xca, keep, *low, up); /* a ? b : c */
    *high = TERNARY(0xca, keep, down, *high);
#else
    slice change = ((*low >> distance) ^ *high) & mask;
    *low ^= change << distance;
    *high ^= change;
#endif
}

/* Three of the six steps of a transposition, on eight vectors, which stay in registers. */
INLINE void transpose_eight(const uint8_t *from, uint8_t *to, int spacing)
{
    slice rows[8];
    UNROLLED for (int i = 0; i < 8; i++)
    {
        memcpy(&rows[i], from + i * spacing * sizeof(slice), sizeof(slice));
    }
    UNROLLED for (int step = 0; step < 3; step++)
    {
        UNROLLED for (int i = 0; i < 8; i++)
        {
            if (!(i >> step & 1))
                exchange(&rows[i], &rows[i + (1 << step)], spacing << step);
        }
    }
    UNROLLED for (int i = 0; i < 8; i++)
    {
        memcpy(to + i * spacing * sizeof(slice), &rows[i], sizeof(slice));
    }
}

/* Transposes the matrix of 64 by 64 bits in each lane of 64 vectors. */
static TARGET void transpose(const uint8_t *from, uint8_t *to)
{
    for (size_t i = 0; i < 64; i += 8)
        transpose_eight(from + i * sizeof(slice), to + i * sizeof(slice), 1);
    for (size_t i = 0; i < 8; i++)
        transpose_eight(to + i * sizeof(slice), to + i * sizeof(slice), 8);
}

/* The slice that holds bit `index` of the permuted block, counting from 0. */
INLINE int place(int index)
{
    int bit = des_initial_permutation[index] - 1;
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? bit ^ 7 : bit ^ 63;
}

INLINE void substitute(int box, const slice *in, slice *out)
{
    /* clang-format off */
    switch (box) {
    case 0: sbox1(in, out); break;
    case 1: sbox2(in, out); break;
    case 2: sbox3(in, out); break;
    case 3: sbox4(in, out); break;
    case 4: sbox5(in, out); break;
    case 5: sbox6(in, out); break;
    case 6: sbox7(in, out); break;
    default: sbox8(in, out); break;
    }
    /* clang-format on */
}

/* left ^= f(right, key). Each bit of one half lies beside the same bit of the other, so a half is
 * the whole array seen from an offset of 0 or 1, and one copy of this code serves every round. */
static TARGET __attribute__((noinline)) void run_round(slice *left, const slice *right,
                                                       const uint64_t *key)
{
    UNROLLED for (int box = 0; box < 8; box++)
    {
        slice in[6], out[4];
        UNROLLED for (int i = 0; i < 6; i++)
        {
            in[i] = right[place((4 * box + i + 31) % 32)] ^ key[6 * box + i];
        }
        substitute(box, in, out);
        UNROLLED for (int i = 0; i < 32; i++)
        {
            int source = des_round_permutation[i] - 1;
            if (source / 4 == box)
                left[place(i)] ^= out[source % 4];
        }
    }
}

static TARGET void run_batch(const des_sliced_key *key, const uint8_t *in, uint8_t *out)
{
    slice slices[64];
    transpose(in, (uint8_t *)slices);
    slice *left = slices, *right = slices + 1;
    for (int pass = 0; pass < key->passes; pass++) {
        for (int round = pass * DES_ROUNDS; round < (pass + 1) * DES_ROUNDS; round += 2) {
            run_round(left, right, key->bits[round]);
            run_round(right, left, key->bits[round + 1]);
        }
        slice *other = left;
        left = right;
        right = other;
    }
    /* The halves have changed places an odd number of times. */
    for (int i = 0; i < 64; i += 2) {
        slice other = slices[i];
        slices[i] = slices[i + 1];
        slices[i + 1] = other;
    }
    transpose((const uint8_t *)slices, out);
}
