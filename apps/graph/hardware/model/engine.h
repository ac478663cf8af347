/* The engine of engine.v in C, exact to the bit but without time. */
#ifndef APPS_GRAPH_HARDWARE_MODEL_ENGINE_H
#define APPS_GRAPH_HARDWARE_MODEL_ENGINE_H

#include "../../device/protocol.h"

typedef struct model_vertex {
    int64_t value, change;
    uint64_t factor;
    uint32_t end_row;
} model_vertex;

typedef struct model_engine {
    device_shape shape;
    model_vertex *table; /* 2^vertex_bits */
    uint32_t *places;    /* 2^(row_bits + bank_bits) */
    void (*reply)(void *link, frame_record reply, bool ends_frame);
    void *link;

    uint32_t vertices;
    bool minimum, overflowed, refused;
} model_engine;

/* As in the hardware, the memories keep their contents. */
void model_restart(model_engine *self);
void model_execute(model_engine *self, frame_record command);

#endif
