/* The C model as a device on standard input and output:
 *
 *   model VERTEX_BITS BANK_BITS ROW_BITS BUFFER_BITS */
#include "apps/graph/hardware/model/model.h"

#include <stdlib.h>

int main(int argc, char **argv)
{
    uint8_t bits[4];
    if (argc != 5)
        return 2;
    for (int i = 0; i < 4; i++)
        bits[i] = (uint8_t)strtol(argv[i + 1], NULL, 10);
    device_shape shape = {PROTOCOL_VERSION, bits[0], bits[1], bits[2], bits[3], .sample_bits = 4};
    return !model_serve(shape, stdin, stdout);
}
