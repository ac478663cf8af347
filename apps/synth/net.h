/* weir-synth's net: source .. stage0 .. stage1 .. ... .. sink */
#ifndef APPS_SYNTH_NET_H
#define APPS_SYNTH_NET_H

#include "apps/common/command.h"
#include "apps/synth/stages.h"

/* What a stream carries: a field of the size asked for, a tag if that is too small for the hash,
 * or both. */
typedef struct cargo {
    bool data, hash;
} cargo;

typedef struct stage {
    cargo input, output;
    stage_cost cost[2]; /* before and after the shift */
    uint64_t shift;
} stage;

typedef struct supply {
    int64_t records;
    double rate; /* a second, or 0 for as fast as the net takes them */
} supply;

/* Reads the values of --stages and --shift, which may be NULL, into an array that the caller frees.
 * Returns the number of stages. Exits if they are wrong. */
size_t read_stages(const command *line, const char *spec, const char *shift, stage **stages);

/* The net borrows its arguments. */
weir_net *build_synth_net(stage *stages, size_t stage_count, supply *input);

/* The source alone, whose records are {<hash>}. */
weir_net *build_source(const char *name, supply *input);

#endif
