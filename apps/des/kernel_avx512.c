#include "kernel.h"

#ifdef __x86_64__
#include <immintrin.h>

#define SLICE_BITS 512
#define TARGET __attribute__((target("avx512f")))
#define TERNARY(function, a, b, c)                                                                 \
    (slice) _mm512_ternarylogic_epi64((__m512i)(a), (__m512i)(b), (__m512i)(c), function)
#include "bitslice.h"

static bool available(void)
{
    return __builtin_cpu_supports("avx512f");
}

const des_kernel des_avx512 = {"avx512", BATCH, available, run_batch};
#endif
