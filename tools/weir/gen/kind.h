/* The kinds of thing that `weir gen` makes. To add one, define a gen_kind in a file of this folder,
 * declare it here and list it in gen.c. Options, their checks and the help follow from its table.
 */
#ifndef TOOLS_WEIR_GEN_KIND_H
#define TOOLS_WEIR_GEN_KIND_H

#include "mapper/model.h"

#include <stdint.h>

enum { GEN_MOST_PARAMETERS = 12 };

typedef enum gen_unit { GEN_COUNT, GEN_NUMBER, GEN_SIZE, GEN_TIME, GEN_FLAG } gen_unit;

typedef struct gen_parameter {
    const char *name; /* of the option, without its dashes */
    gen_unit unit;
    double usual, least, most;
    const char *help;
} gen_parameter;

typedef struct gen_request {
    double values[GEN_MOST_PARAMETERS]; /* in the order of the parameters */
    uint64_t random;                    /* the state for base/random.h */
    const char *output;                 /* for base/output.h */
} gen_request;

typedef struct gen_kind {
    const char *name, *summary;
    int (*make)(gen_request *request, weir_error *error);
    gen_parameter parameters[GEN_MOST_PARAMETERS + 1];
} gen_kind;

extern const gen_kind gen_stream, gen_power_law, gen_platform, gen_machines, gen_log_normal,
    gen_kronecker;

/* A graph of tasks t0, t1... without weights, with room for `streams` but none yet. */
int gen_create_graph(mapper_graph *graph, int tasks, size_t streams, weir_error *error);

/* Both write the file and free what they are given. */
int gen_write_graph(const gen_request *request, mapper_graph *graph, weir_error *error);
int gen_write_platform(const gen_request *request, mapper_platform *platform, weir_error *error);

#endif
