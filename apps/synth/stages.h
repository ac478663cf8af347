/* The costs of a synthetic pipeline, and the work that incurs them. */
#ifndef APPS_SYNTH_STAGES_H
#define APPS_SYNTH_STAGES_H

#include <stddef.h>
#include <stdint.h>

enum { MAX_STAGES = 500000 };

typedef struct stage_cost {
    int64_t nanoseconds;
    size_t bytes;
    int64_t overrun; /* what watching the clock adds to the time */
} stage_cost;

/* Reads a comma list of [COUNTx]CPU_TIME:OUTPUT_BYTES into an array that the caller frees. Returns
 * how many stages there are, or 0 with `problem` saying what is wrong. */
size_t parse_stages(const char *spec, stage_cost **costs, char *problem, size_t problem_size);

static inline uint64_t fold_word(uint64_t hash, uint64_t word)
{
    hash = (hash + word + 1) * 0x9e3779b97f4a7c15U;
    return hash ^ (hash >> 32);
}

uint64_t fold_bytes(uint64_t hash, const void *data, size_t size);

/* Bytes that depend on the hash. */
void fill_bytes(uint64_t hash, void *data, size_t size);

/* Uses up what is left of a stage's CPU time since burn_start. */
int64_t burn_start(const stage_cost *cost);
void burn_rest(const stage_cost *cost, int64_t start);

/* By how much reading the clock lengthens a stage on this machine. */
typedef struct stage_overruns {
    int64_t of_short, of_long;
} stage_overruns;
stage_overruns measure_overruns(void);

/* Sets each stage's `overrun`, so that even a short one takes the time that it was given. */
void calibrate_stages(stage_cost *costs, size_t count, stage_overruns overruns);

#endif
