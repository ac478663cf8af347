/* SIZE steps of Jacobi's iteration on a grid of 1024 x 1024. The forms are "plain", "openmp" and
 * "weir", in which each of 4 strips is an instance that sends its edge rows round a feedback. */
#include "tools/benchmarks/programs/program.h"

enum { SIDE = 1024, STRIPS = 4, ROWS = SIDE / STRIPS };
enum { START, FROM_ABOVE, FROM_BELOW };

typedef double row[SIDE];

/* Rows -1 and SIDE, and the first and last column, keep these values. */
static void fill(row *rows, int first, int count)
{
    for (int y = 0; y < count; y++)
        for (int x = 0; x < SIDE; x++)
            rows[y][x] = (double)(draw((uint64_t)(first + y + 1) * SIDE + x) % 1000);
}

static void relax(double *restrict to, const double *above, const double *at, const double *below)
{
#pragma omp simd
    for (int x = 1; x < SIDE - 1; x++)
        to[x] = (above[x] + below[x] + at[x - 1] + at[x + 1]) / 4;
}

static uint64_t digest(row *rows, int count)
{
    uint64_t sum = 0;
    for (int y = 0; y < count; y++)
        for (int x = 0; x < SIDE; x++)
            sum += (uint64_t)(rows[y][x] * 1e6);
    return sum;
}

static int run_loop(bool threads)
{
    static row grids[2][SIDE + 2];
    fill(grids[0], -1, SIDE + 2);
    fill(grids[1], -1, SIDE + 2);
    for (int64_t step = 0; step < size; step++) {
        row *from = grids[step % 2], *to = grids[1 - step % 2];
#pragma omp parallel for if (threads)
        for (int y = 1; y <= SIDE; y++)
            relax(to[y], from[y - 1], from[y], from[y + 1]);
    }
    return printf("%" PRIu64 "\n", digest(grids[size % 2] + 1, SIDE)) < 0;
}

/* A neighbour is at most one step ahead, so its row goes into the grid of that step's parity. */
struct strip {
    row grids[2][ROWS + 2];
    int64_t step;
    int arrived[2];
    bool filled, started;
};

static int start(weir_call *call)
{
    int status = WEIR_OK;
    for (int index = 0; index < STRIPS && status == WEIR_OK; index++)
        status = weir_emit(call, 0, weir_field_new("", 0), index, START, 0);
    return status;
}

static int send_edges(weir_call *call, struct strip *strip, int64_t index)
{
    if (strip->step == size)
        return weir_emit(call, 1, digest(strip->grids[size % 2] + 1, ROWS));
    row *grid = strip->grids[strip->step % 2];
    int status = WEIR_OK;
    if (index > 0)
        status = weir_emit(call, 0, weir_field_new(grid[1], sizeof(row)), index - 1, FROM_BELOW,
                           strip->step);
    if (index < STRIPS - 1 && status == WEIR_OK)
        status = weir_emit(call, 0, weir_field_new(grid[ROWS], sizeof(row)), index + 1, FROM_ABOVE,
                           strip->step);
    return status;
}

static int advance(weir_call *call)
{
    struct strip *strip = weir_state(call);
    int64_t index = weir_key(call), side = weir_tag(call, 2), parity = weir_tag(call, 3) % 2;
    int neighbours = (index > 0) + (index < STRIPS - 1), status = WEIR_OK;
    for (int i = 0; i < 2 && !strip->filled; i++)
        fill(strip->grids[i], (int)index * ROWS - 1, ROWS + 2);
    strip->filled = true;
    if (side == START) {
        strip->started = true;
        status = send_edges(call, strip, index);
    } else {
        memcpy(strip->grids[parity][side == FROM_ABOVE ? 0 : ROWS + 1],
               weir_data(weir_get(call, 0)), sizeof(row));
        strip->arrived[parity]++;
    }
    while (status == WEIR_OK && strip->started && strip->arrived[strip->step % 2] == neighbours) {
        row *from = strip->grids[strip->step % 2], *to = strip->grids[1 - strip->step % 2];
        strip->arrived[strip->step++ % 2] = 0;
        for (int y = 1; y <= ROWS; y++)
            relax(to[y], from[y - 1], from[y], from[y + 1]);
        status = send_edges(call, strip, index);
    }
    return status;
}

#define HALO "(halo, <strip>, <side>, <step>)"

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (!is_form("weir"))
        return run_loop(is_form("openmp"));
    weir_net *strip = weir_box_with(.name = "strip", .signature = HALO " -> " HALO " | (<digest>)",
                                    .call = advance, .state_size = sizeof(struct strip));
    return weir_main_with(weir_serial(weir_box("start", "-> " HALO, start),
                                      weir_feedback(weir_split(strip, "<strip>"), "{halo}"),
                                      total("(<digest>) ->")),
                          &options);
}
