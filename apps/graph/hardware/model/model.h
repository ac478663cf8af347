/* The worker of maestro.v in C. To the same bytes it gives the same bytes, provided that the host
 * keeps to its credit, sets what it reads, and does not restart it in the middle of a command. */
#ifndef APPS_GRAPH_HARDWARE_MODEL_MODEL_H
#define APPS_GRAPH_HARDWARE_MODEL_MODEL_H

#include "../../device/protocol.h"

#include <stdio.h>

/* Works until the input ends. Returns false without memory. */
bool model_serve(device_shape shape, FILE *input, FILE *output);

#endif
