/* SIZE rounds of k-means on 200,000 points, in the forms "plain", "openmp" and "weir". In the last,
 * each of 8 shards keeps its points, and the centres go round a feedback. */
#include "tools/benchmarks/programs/program.h"

enum { SHARDS = 8, POINTS = 25000, DIMENSIONS = 8, CENTRES = 16 };

typedef int32_t point[DIMENSIONS];

struct sums {
    int64_t of[CENTRES][DIMENSIONS + 1]; /* the last is the count */
};

static void make_points(point *points, int64_t first, int count)
{
    for (int64_t i = 0; i < count; i++)
        for (int d = 0; d < DIMENSIONS; d++)
            points[i][d] = (int32_t)(draw((first + i) * DIMENSIONS + d) % 4096);
}

static struct sums assign(point *points, point *centres)
{
    struct sums sums = {0};
    for (int i = 0; i < POINTS; i++) {
        int32_t nearest = 0, least = INT32_MAX;
        for (int c = 0; c < CENTRES; c++) {
            int32_t distance = 0;
            for (int d = 0; d < DIMENSIONS; d++)
                distance += (points[i][d] - centres[c][d]) * (points[i][d] - centres[c][d]);
            nearest = distance < least ? c : nearest;
            least = distance < least ? distance : least;
        }
        for (int d = 0; d <= DIMENSIONS; d++)
            sums.of[nearest][d] += d < DIMENSIONS ? points[i][d] : 1;
    }
    return sums;
}

static void add_sums(struct sums *to, const struct sums *more)
{
    for (int c = 0; c < CENTRES; c++)
        for (int d = 0; d <= DIMENSIONS; d++)
            to->of[c][d] += more->of[c][d];
}

/* Returns a digest of the new centres. */
static uint64_t move_centres(point *centres, const struct sums *sums)
{
    uint64_t digest = 0;
    for (int c = 0; c < CENTRES; c++)
        for (int d = 0; d < DIMENSIONS; d++) {
            int64_t count = sums->of[c][DIMENSIONS];
            digest = draw(digest + (centres[c][d] = count ? (int32_t)(sums->of[c][d] / count) : 0));
        }
    return digest;
}

static int run_loop(bool threads)
{
    static point points[SHARDS * POINTS], centres[CENTRES];
    make_points(points, 0, SHARDS * POINTS);
    make_points(centres, 0, CENTRES);
    uint64_t digest = 0;
    for (int64_t round = 0; round < size; round++) {
        struct sums parts[SHARDS];
#pragma omp parallel for if (threads)
        for (int64_t shard = 0; shard < SHARDS; shard++)
            parts[shard] = assign(points + shard * POINTS, centres);
        for (int shard = 1; shard < SHARDS; shard++)
            add_sums(&parts[0], &parts[shard]);
        digest = move_centres(centres, &parts[0]);
    }
    return printf("%" PRIu64 "\n", digest) < 0;
}

struct shard {
    point points[POINTS];
    bool loaded;
};

struct gathered {
    struct sums sums;
    int64_t parts;
};

static int send_centres(weir_call *call, point *centres)
{
    int status = WEIR_OK;
    for (int shard = 0; shard < SHARDS && status == WEIR_OK; shard++)
        status = weir_emit(call, 0, weir_field_new(centres, CENTRES * sizeof(point)), shard);
    return status;
}

static int start(weir_call *call)
{
    point centres[CENTRES];
    make_points(centres, 0, CENTRES);
    return send_centres(call, centres);
}

static int assign_shard(weir_call *call)
{
    struct shard *shard = weir_state(call);
    if (!shard->loaded)
        make_points(shard->points, weir_key(call) * POINTS, POINTS);
    shard->loaded = true;
    struct sums sums = assign(shard->points, weir_data(weir_get(call, 0)));
    return weir_emit(call, 0, weir_field_new(&sums, sizeof sums));
}

static int gather(weir_call *call)
{
    struct gathered *gathered = weir_state(call);
    add_sums(&gathered->sums, weir_data(weir_get(call, 0)));
    if (++gathered->parts % SHARDS)
        return WEIR_OK;
    point centres[CENTRES];
    uint64_t digest = move_centres(centres, &gathered->sums);
    gathered->sums = (struct sums){0};
    return gathered->parts < size * SHARDS ? send_centres(call, centres)
                                           : weir_emit(call, 1, digest);
}

int main(int argc, char **argv)
{
    read_arguments(argc, argv);
    if (!is_form("weir"))
        return run_loop(is_form("openmp"));
    weir_net *round = weir_serial(
        weir_split(weir_box_with(.name = "assign", .signature = "(centres, <shard>) -> (sums)",
                                 .call = assign_shard, .state_size = sizeof(struct shard)),
                   "<shard>"),
        weir_box_with(.name = "gather", .signature = "(sums) -> (centres, <shard>) | (<digest>)",
                      .call = gather, .state_size = sizeof(struct gathered)));
    return weir_main_with(weir_serial(weir_box("start", "-> (centres, <shard>)", start),
                                      weir_feedback(round, "{centres}"), total("(<digest>) ->")),
                          &options);
}
