/* The AVX-512 kernel's source, width and circuits, in a form that any processor can run. */
#ifndef TESTS_APPS_DES_EMULATED_H
#define TESTS_APPS_DES_EMULATED_H

#include "apps/des/kernel.h"

extern const des_kernel des_emulated_avx512;

#endif
