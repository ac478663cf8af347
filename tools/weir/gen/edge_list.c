/* Large directed graphs as edge lists, for weir-graph. They are written as they are drawn, so they
 * take no memory, and may have loops and repeated edges. */
#include "base/error.h"
#include "base/output.h"
#include "base/random.h"
#include "tools/weir/gen/kind.h"

#include <math.h>

enum { VERTICES, MU, SIGMA };
enum { SCALE, DEGREE };

static char *prepend_number(char *text, uint64_t number)
{
    do
        *--text = (char)('0' + number % 10);
    while (number /= 10);
    return text;
}

static bool write_edge(base_output *output, uint64_t source, uint64_t target)
{
    char line[48], *end = line + sizeof line, *start = end;
    *--start = '\n';
    start = prepend_number(start, target);
    *--start = '\t';
    start = prepend_number(start, source);
    return base_output_write(output, start, (size_t)(end - start));
}

/* By the method of Box and Muller. */
static double random_normal(uint64_t *random)
{
    double radius = sqrt(-2 * log(1 - base_random_unit(random)));
    return radius * cos(2 * M_PI * base_random_unit(random));
}

/* The graphs of Gubbi Virupaksha, section 3.5. */
static int make_log_normal(gen_request *request, weir_error *error)
{
    base_output *output;
    if (base_output_open(request->output, &output, error))
        return WEIR_FAILED;
    uint32_t vertices = (uint32_t)request->values[VERTICES];
    bool written = true;
    for (uint32_t target = 0; written && target < vertices; target++) {
        double drawn =
            exp(request->values[MU] + request->values[SIGMA] * random_normal(&request->random));
        uint32_t degree = (uint32_t)fmin(fmax(round(drawn), 1), vertices);
        for (uint32_t i = 0; written && i < degree; i++)
            written = write_edge(output, base_random_below(&request->random, vertices), target);
    }
    return base_output_commit(output, error);
}

/* A permutation of the numbers of `bits` bits, so that an id says nothing about its degree. */
static uint64_t relabel(uint64_t id, int bits, uint64_t key)
{
    for (int round = 0; round < 3; round++) {
        id = (id * 0x9e3779b97f4a7c15U + (key >> 16 * round)) & (((uint64_t)1 << bits) - 1);
        id ^= id >> (bits + 1) / 2;
    }
    return id;
}

/* Each bit of an edge's two ends picks a quadrant of the matrix, with the chances that Graph 500
 * uses: 57, 19, 19 and 5 in 100. */
static int make_kronecker(gen_request *request, weir_error *error)
{
    base_output *output;
    if (base_output_open(request->output, &output, error))
        return WEIR_FAILED;
    int bits = (int)request->values[SCALE];
    uint64_t key = base_random(&request->random);
    bool written = true;
    for (uint64_t left = (uint64_t)ldexp(request->values[DEGREE], bits); written && left; left--) {
        uint64_t source = 0, target = 0;
        for (int bit = 0; bit < bits; bit++) {
            uint32_t chance = base_random_below(&request->random, 100);
            unsigned quadrant = (chance >= 57) + (chance >= 57 + 19) + (chance >= 57 + 19 + 19);
            source = source << 1 | quadrant >> 1;
            target = target << 1 | (quadrant & 1);
        }
        written = write_edge(output, relabel(source, bits, key), relabel(target, bits, key));
    }
    return base_output_commit(output, error);
}

const gen_kind gen_log_normal = {
    "log-normal",
    "an edge list for weir-graph, with log-normal in-degrees and uniform sources",
    make_log_normal,
    {[VERTICES] = {"vertices", GEN_COUNT, 1000, 1, 2e9, "how many"},
     [MU] = {"mu", GEN_NUMBER, 2.3, 0, 20, "the mean of the logarithm of an in-degree"},
     [SIGMA] = {"sigma", GEN_NUMBER, 0.5, 0, 10, "its standard deviation"}}};

const gen_kind gen_kronecker = {
    "kronecker",
    "an edge list for weir-graph, with the skewed degrees of Graph 500",
    make_kronecker,
    {[SCALE] = {"scale", GEN_COUNT, 10, 1, 40, "ids are below 2 to this power"},
     [DEGREE] = {"degree", GEN_NUMBER, 16, 0, 1e4, "edges for each possible id"}}};
