/* The compiler turns these vectors into SSE2, NEON or pairs of plain words. */
#define SLICE_BITS 128
#define TARGET
#include "bitslice.h"

static bool available(void)
{
    return true;
}

const des_kernel des_portable = {"portable", BATCH, available, run_batch};
