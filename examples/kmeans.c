/* Finds 8 clusters among points in the plane, given as lines of "x y", and prints their centres.
 *
 *   mpirun -np 4 kmeans points.txt [--checkpoint saved]
 *
 * Each block of points stays in an instance of `assign`, wherever that runs. In every round the
 * centres are broadcast to all blocks. The ordered split gathers their sums, in the order of the
 * blocks, and then lets the centres follow. So `update` need not know how many blocks there are,
 * and rounds its sums in the same way on any number of ranks. */
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <weir/weir.h>

enum { CLUSTERS = 8, BLOCK = 4096, MOST_ROUNDS = 500 };

struct point {
    double x, y;
};

struct block {
    size_t count;
    struct point points[BLOCK];
};

struct sum {
    double x, y, count;
};

/* The first points are also the first centres. */
static int read_points(weir_call *call)
{
    const char *path = weir_context(call);
    FILE *file = fopen(path, "r");
    if (!file)
        return weir_fail(call, "%s: cannot open: %s", path, strerror(errno));
    struct point points[BLOCK], centres[CLUSTERS];
    size_t total = 0, count = BLOCK;
    int status = WEIR_OK, got = 2;
    for (int block = 0; status == WEIR_OK && got == 2; block++, total += count) {
        for (count = 0; count < BLOCK; count++)
            if ((got = fscanf(file, "%lf %lf", &points[count].x, &points[count].y)) != 2)
                break;
        if (block == 0)
            memcpy(centres, points, sizeof centres);
        status = weir_emit(call, 0, weir_field_new(points, count * sizeof *points), block);
    }
    if (status == WEIR_OK && (got != EOF || ferror(file) || total < CLUSTERS))
        status = weir_fail(call, "%s: expected point %zu, as two numbers", path, total + 1);
    fclose(file);
    return status == WEIR_OK ? weir_emit(call, 1, weir_field_new(centres, sizeof centres), 1)
                             : status;
}

static double square_distance(struct point a, struct point b)
{
    return (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y);
}

static int assign(weir_call *call)
{
    struct block *block = weir_state(call);
    const struct point *given = weir_data(weir_get(call, 0));
    if (weir_variant(call) == 0) {
        block->count = weir_size(weir_get(call, 0)) / sizeof *given;
        memcpy(block->points, given, block->count * sizeof *given);
        return WEIR_OK;
    }
    struct sum sums[CLUSTERS] = {0};
    for (const struct point *at = block->points; at < block->points + block->count; at++) {
        int nearest = 0;
        for (int i = 1; i < CLUSTERS; i++)
            if (square_distance(*at, given[i]) < square_distance(*at, given[nearest]))
                nearest = i;
        sums[nearest].x += at->x;
        sums[nearest].y += at->y;
        sums[nearest].count++;
    }
    return weir_emit(call, 0, weir_field_new(sums, sizeof sums));
}

static int update(weir_call *call)
{
    struct sum *total = weir_state(call);
    if (weir_variant(call) == 0) {
        const struct sum *sums = weir_data(weir_get(call, 0));
        for (int i = 0; i < CLUSTERS; i++)
            total[i] = (struct sum){total[i].x + sums[i].x, total[i].y + sums[i].y,
                                    total[i].count + sums[i].count};
        return WEIR_OK;
    }
    const struct point *old = weir_data(weir_get(call, 0));
    struct point centres[CLUSTERS];
    bool moved = false;
    for (int i = 0; i < CLUSTERS; i++) {
        double count = total[i].count;
        centres[i] = count ? (struct point){total[i].x / count, total[i].y / count} : old[i];
        moved |= centres[i].x != old[i].x || centres[i].y != old[i].y;
        total[i] = (struct sum){0};
    }
    int64_t round = weir_tag(call, 1);
    if (moved && round < MOST_ROUNDS)
        return weir_emit(call, 0, weir_field_new(centres, sizeof centres), round + 1);
    int status = weir_printf(call, "rounds: %d\n", (int)round);
    for (int i = 0; i < CLUSTERS && status == WEIR_OK; i++)
        status = weir_printf(call, "%.17g %.17g\n", centres[i].x, centres[i].y);
    return status;
}

int main(int argc, char **argv)
{
    weir_options options = WEIR_OPTIONS_INIT;
    weir_error error = {"usage: kmeans [OPTION...] FILE"};
    if (weir_options_parse(&options, &argc, argv, &error) != WEIR_OK || argc != 2) {
        fprintf(stderr, "%s\n", error.message);
        return WEIR_USAGE;
    }
    options.inputs = (const char *[]){argv[1], NULL}; /* a checkpoint is for this file as it is */
    weir_net *net = weir_connect(
        "read .. (assign !! <block> broadcast {centres} .. update) \\ {centres}",
        weir_box_with(.name = "read", .signature = "-> (points, <block>) | (centres, <round>)",
                      .call = read_points, .context = argv[1],
                      .flags = WEIR_BLOCKING | WEIR_RESUMABLE),
        weir_box_with(.name = "assign", .signature = "(points) | (centres) -> (sums)",
                      .call = assign, .state_size = sizeof(struct block)),
        weir_box_with(.name = "update", .call = update,
                      .signature = "(sums) | (centres, <round>) -> (centres, <round>)",
                      .state_size = sizeof(struct sum[CLUSTERS])));
    return weir_main_with(net, &options);
}
