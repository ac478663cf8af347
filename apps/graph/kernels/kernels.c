#include "kernel.h"

extern const kernel pagerank_kernel, katz_kernel, components_kernel, sssp_kernel;

const kernel *const kernels[] = {&pagerank_kernel, &katz_kernel, &components_kernel, &sssp_kernel,
                                 NULL};
