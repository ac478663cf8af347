#include "kernel.h"

#ifdef __x86_64__
#define SLICE_BITS 256
#define TARGET __attribute__((target("avx2")))
#include "bitslice.h"

static bool available(void)
{
    return __builtin_cpu_supports("avx2");
}

const des_kernel des_avx2 = {"avx2", BATCH, available, run_batch};
#endif
