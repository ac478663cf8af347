#include "emulated.h"

typedef uint64_t wide __attribute__((vector_size(64)));

/* VPTERNLOG on one word: each bit of the result is bit 4a + 2b + c of `function`. */
static uint64_t ternary_logic(int function, uint64_t a, uint64_t b, uint64_t c)
{
    uint64_t result = 0;
    for (int index = 0; index < 8; index++)
        if (function >> index & 1)
            result |= (index & 4 ? a : ~a) & (index & 2 ? b : ~b) & (index & 1 ? c : ~c);
    return result;
}

static __attribute__((noinline)) wide wide_logic(int function, const wide *a, const wide *b,
                                                 const wide *c)
{
    wide result = {0};
    for (int lane = 0; lane < 8; lane++)
        result[lane] = ternary_logic(function, (*a)[lane], (*b)[lane], (*c)[lane]);
    return result;
}

#define SLICE_BITS 512
#define TARGET
#define TERNARY(function, a, b, c) wide_logic(function, &(a), &(b), &(c))
#include "apps/des/bitslice.h"

static bool available(void)
{
    return true;
}

const des_kernel des_emulated_avx512 = {"emulated", BATCH, available, run_batch};
