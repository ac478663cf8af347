#ifndef TESTS_TRANSPORT_FUZZ_PACKETS_H
#define TESTS_TRANSPORT_FUZZ_PACKETS_H

#include "transport/transport.h"

/* The bits of a step's control byte. */
enum { FUZZ_DATA_CHANNEL = 1, FUZZ_RAW = 2, FUZZ_FINISH = 4, FUZZ_SHORT = 8, FUZZ_REFUSE = 16 };

struct fuzz_outcome {
    int status, delivered;
    uint64_t body_sum;
    weir_error error;
};

struct fuzz_outcome fuzz_packets(const uint8_t *input, size_t size);

/* Aborts unless the input is accepted, or refused as malformed. */
int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size);

#endif
