/* Windows are tested in runs of eight neighbours, without a branch: a run goes on to the next stage
 * while any of its windows is alive. That wastes lanes, but a run costs about as much as a single
 * window would, and less than gathering eight scattered ones.
 *
 * The loops over lanes are plain C, which the compiler vectorises once for AVX2 and once for any
 * processor. Which windows are tried, and the arithmetic of each, follow OpenCV's detectMultiScale.
 */
#include "search.h"

#include "pattern.h"

#include <math.h>
#include <stdlib.h>

enum {
    LANES = 8,
    BATCH_RUNS = 256 /* go through the stages together; few enough to stay in the cache */
};
_Static_assert((int)LANES <= (int)INTEGRAL_SLACK, "a run may start at the last window of a row");

/* A rectangle's sum is entry 0 - entry 1 - entry 2 + entry 3. */
typedef struct corners {
    int32_t at[4];
} corners;

/* A node's rectangles, as offsets into the current tables. */
typedef union placed_node {
    corners rectangles[CASCADE_RECTANGLES];
    pattern_grid grid;
} placed_node;

typedef struct window_run {
    _Alignas(32) int32_t alive[LANES]; /* all ones, or 0 */
    float inverse_contrast[LANES];
    int32_t votes[LANES];
    int32_t node[LANES];  /* where each window is in a stage of trees */
    const uint32_t *sums; /* the first window's entry */
    int32_t column, row;  /* in windows, and in pixels of the band */
} window_run;

/* The search of one band. */
typedef struct sweep {
    const search_task *task;
    const band *band;
    int columns; /* how many windows in a row */
    int rows;    /* the pixel row from which no window starts */
    integral tables;
    placed_node *nodes;
    int placed_stages;
    window_run *runs;
    object_list *hits;
} sweep;

static corners place_rectangle(const integral *tables, cascade_rectangle r, bool tilted)
{
    if (!tilted)
        return (corners){{integral_offset(tables, r.x, r.y),
                          integral_offset(tables, r.x + r.width, r.y),
                          integral_offset(tables, r.x, r.y + r.height),
                          integral_offset(tables, r.x + r.width, r.y + r.height)}};
    int32_t table = (int32_t)(tables->tilted - tables->sums);
    return (corners){
        {table + integral_offset(tables, r.x, r.y),
         table + integral_offset(tables, r.x - r.height, r.y + r.height),
         table + integral_offset(tables, r.x + r.width, r.y + r.width),
         table + integral_offset(tables, r.x + r.width - r.height, r.y + r.width + r.height)}};
}

/* Done when a stage is first reached, which the later and larger ones seldom are. */
static void place_next_stage(sweep *sweep)
{
    const cascade *cascade = sweep->task->cascade;
    const cascade_stage *stage = &cascade->stages[sweep->placed_stages++];
    for (int i = stage->first_node; i < stage->first_node + stage->node_count; i++) {
        const cascade_feature *feature = &cascade_nodes(cascade)[i].feature;
        if (cascade->is_lbp) {
            sweep->nodes[i].grid = pattern_place(&sweep->tables, feature->rectangles[0]);
            continue;
        }
        for (int r = 0; r < CASCADE_RECTANGLES; r++)
            sweep->nodes[i].rectangles[r] =
                place_rectangle(&sweep->tables, feature->rectangles[r], feature->tilted);
    }
}

static inline uint32_t sum_within(const uint32_t *window, const corners *corners)
{
    return window[corners->at[0]] - window[corners->at[1]] - window[corners->at[2]] +
           window[corners->at[3]];
}

/* Contrast is the standard deviation inside a border of one pixel, times the area. Windows with a
 * deviation of 10 levels or less are not tried. */
static inline void start_run(const sweep *sweep, window_run *run, const corners *inside,
                             double area)
{
    const integral *tables = &sweep->tables;
    const uint32_t *sums = run->sums, *squares = sums + (tables->squares - tables->sums);
    int windows = sweep->columns - run->column;
#pragma omp simd
    for (int lane = 0; lane < LANES; lane++) {
        double sum = (int32_t)sum_within(sums + lane, inside);
        /* By way of a signed number, for which there is a vector conversion. */
        double square = (int32_t)(sum_within(squares + lane, inside) ^ 0x80000000U) + 0x1p31;
        float inverse = (float)(1 / sqrt(fabs(area * square - sum * sum)));
        run->inverse_contrast[lane] = inverse;
        run->alive[lane] = -((area * inverse < 0.1) & (lane < windows));
        run->votes[lane] = run->node[lane] = 0;
    }
}

/* A pattern does not depend on contrast, so every window is tried. */
static inline void start_lbp_run(const sweep *sweep, window_run *run)
{
    int windows = sweep->columns - run->column;
#pragma omp simd
    for (int lane = 0; lane < LANES; lane++) {
        run->inverse_contrast[lane] = 0;
        run->alive[lane] = -(lane < windows);
        run->votes[lane] = run->node[lane] = 0;
    }
}

/* Takes a window down branch 0 of node `index` if `first` is all ones, and down branch 1 if 0. */
static inline void follow_branch(window_run *run, int lane, const cascade_node *node, int index,
                                 int32_t first, bool in_tree)
{
    int32_t vote_flip = node->votes[0] ^ node->votes[1], next_flip = node->next[0] ^ node->next[1];
    int32_t here = in_tree ? -(run->node[lane] == index) : -1;
    run->votes[lane] += here & (node->votes[1] ^ (first & vote_flip));
    if (in_tree)
        run->node[lane] ^= here & (index ^ node->next[1] ^ (first & next_flip));
}

/* The last two arguments are constants, so each of the four kinds of node gets its own loop. */
static inline void vote(window_run *runs, int count, const cascade_node node,
                        const placed_node placed, int index, bool three_rectangles, bool in_tree)
{
    const float *weights = node.feature.weights;
    for (window_run *run = runs; run < runs + count; run++) {
        const uint32_t *sums = run->sums;
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++) {
            float value =
                weights[0] * (float)(int32_t)sum_within(sums + lane, &placed.rectangles[0]) +
                weights[1] * (float)(int32_t)sum_within(sums + lane, &placed.rectangles[1]);
            if (three_rectangles)
                value +=
                    weights[2] * (float)(int32_t)sum_within(sums + lane, &placed.rectangles[2]);
            int32_t below = -(value * run->inverse_contrast[lane] < node.threshold);
            follow_branch(run, lane, &node, index, below, in_tree);
        }
    }
}

static inline void vote_by_pattern(window_run *runs, int count, const cascade_node node,
                                   const pattern_grid grid, const cascade_patterns set, int index)
{
    for (window_run *run = runs; run < runs + count; run++) {
        const uint32_t *sums = run->sums;
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++)
            follow_branch(run, lane, &node, index, pattern_in_set(sums + lane, &grid, &set), true);
    }
}

static inline void run_stage(sweep *sweep, int index, window_run *runs, int count)
{
    if (index == sweep->placed_stages)
        place_next_stage(sweep);
    const cascade_stage *stage = &sweep->task->cascade->stages[index];
    const cascade_node *nodes = cascade_nodes(sweep->task->cascade) + stage->first_node;
    const placed_node *placed = sweep->nodes + stage->first_node;
    if (sweep->task->cascade->is_lbp) {
        const cascade_patterns *sets = cascade_sets(sweep->task->cascade) + stage->first_node;
        for (int i = 0; i < stage->node_count; i++)
            vote_by_pattern(runs, count, nodes[i], placed[i].grid, sets[i], i);
        return;
    }
    for (int i = 0; i < stage->node_count; i++) {
        bool three = nodes[i].feature.weights[2] != 0;
        if (stage->has_trees && three)
            vote(runs, count, nodes[i], placed[i], i, true, true);
        else if (stage->has_trees)
            vote(runs, count, nodes[i], placed[i], i, false, true);
        else if (three)
            vote(runs, count, nodes[i], placed[i], i, true, false);
        else
            vote(runs, count, nodes[i], placed[i], i, false, false);
    }
}

/* A window that fails the very first stage takes its right-hand neighbour with it. */
static inline void skip_after_failures(window_run *runs, int count, int32_t threshold)
{
    int32_t skip = 0;
    for (window_run *run = runs; run < runs + count; run++) {
        /* A run that was left out had no window to fail. */
        if (run == runs || run->sums != run[-1].sums + LANES)
            skip = 0;
        for (int lane = 0; lane < LANES; lane++) {
            run->alive[lane] &= ~skip;
            skip = run->alive[lane] & -(run->votes[lane] < threshold);
        }
    }
}

static inline bool any_alive(const window_run *run)
{
    int32_t any = 0;
#pragma omp simd reduction(| : any)
    for (int lane = 0; lane < LANES; lane++)
        any |= run->alive[lane];
    return any;
}

/* Moves the runs that have a window left to the front, and returns their number. */
static inline int keep_survivors(window_run *runs, int count, int32_t threshold)
{
    int kept = 0;
    for (int i = 0; i < count; i++) {
        window_run *from = &runs[i], *to = &runs[kept];
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++) {
            to->alive[lane] = from->alive[lane] & -(from->votes[lane] >= threshold);
            to->inverse_contrast[lane] = from->inverse_contrast[lane];
            to->votes[lane] = to->node[lane] = 0;
        }
        to->sums = from->sums;
        to->column = from->column;
        to->row = from->row;
        kept += any_alive(to);
    }
    return kept;
}

static bool record_hits(const sweep *sweep, const window_run *run)
{
    const cascade *cascade = sweep->task->cascade;
    double factor = sweep->band->factor;
    for (int lane = 0; lane < LANES; lane++) {
        if (!run->alive[lane])
            continue;
        int x = (run->column + lane) * sweep->tables.step;
        object hit = {sweep->task->kind, pyramid_enlarge(x, factor),
                      pyramid_enlarge(sweep->band->top + run->row, factor),
                      pyramid_enlarge(cascade->width, factor),
                      pyramid_enlarge(cascade->height, factor)};
        if (!objects_append(sweep->hits, &hit, 1))
            return false;
    }
    return true;
}

/* Adds the runs of one row, except those that are all flat, and returns their number. */
static inline int start_row(const sweep *sweep, int row, window_run *runs)
{
    const integral *tables = &sweep->tables;
    const cascade *cascade = sweep->task->cascade;
    cascade_rectangle border = {1, 1, (uint8_t)(cascade->width - 2),
                                (uint8_t)(cascade->height - 2)};
    corners inside = place_rectangle(tables, border, false);
    int count = 0;
    for (int column = 0; column < sweep->columns; column += LANES) {
        window_run *run = &runs[count];
        run->sums = tables->sums + integral_offset(tables, 0, row) + column;
        run->column = column;
        run->row = row;
        if (cascade->is_lbp)
            start_lbp_run(sweep, run);
        else
            start_run(sweep, run, &inside, border.width * border.height);
        count += any_alive(run);
    }
    return count;
}

static inline bool sweep_band(sweep *sweep)
{
    const cascade *cascade = sweep->task->cascade;
    window_run *runs = sweep->runs;
    for (int row = 0; row < sweep->rows;) {
        int count = 0;
        for (; row < sweep->rows && count < BATCH_RUNS; row += sweep->tables.step)
            count += start_row(sweep, row, runs + count);
        for (int stage = 0; count && stage < cascade->stage_count; stage++) {
            run_stage(sweep, stage, runs, count);
            if (stage == 0)
                skip_after_failures(runs, count, cascade->stages[0].threshold);
            count = keep_survivors(runs, count, cascade->stages[stage].threshold);
        }
        for (int i = 0; i < count; i++) {
            if (!record_hits(sweep, &runs[i]))
                return false;
        }
    }
    return true;
}

__attribute__((flatten)) static bool sweep_portably(sweep *sweep)
{
    return sweep_band(sweep);
}

#ifdef __x86_64__
__attribute__((flatten, target("avx2"))) static bool sweep_with_avx2(sweep *sweep)
{
    return sweep_band(sweep);
}
#endif

static bool sweep_fastest(sweep *sweep)
{
#ifdef __x86_64__
    if (!sweep->task->portable && __builtin_cpu_supports("avx2"))
        return sweep_with_avx2(sweep);
#endif
    return sweep_portably(sweep);
}

/* The pixel row of a scale from which no window starts. OpenCV deals the rows out to stripes and
 * rounds down as it does so, which sometimes leaves the last one untried. */
static int row_limit(const search_task *task, const band *band, int step)
{
    int rows = band->height - task->cascade->height + 1;
    int widest = pyramid_widest(task->options, band, task->cascade);
    int stripes = (widest - task->cascade->width + 1 + 31) / 32;
    return rows > step && rows / step % stripes == 0 ? rows / step * step : rows;
}

static bool search_band(const search_task *task, const band *band, object_list *hits)
{
    const cascade *cascade = task->cascade;
    if (!pyramid_suits(task->options, band, cascade) || band->width < cascade->width)
        return true;
    int step = (float)band->factor >= 2 ? 1 : 2;
    int columns = (band->width - cascade->width) / step + 1;
    int rows = row_limit(task, band, step) - band->top;
    size_t most_runs = BATCH_RUNS + (size_t)columns / LANES + 1;
    sweep sweep = {.task = task,
                   .band = band,
                   .columns = columns,
                   .rows = rows < band->own_rows ? rows : band->own_rows,
                   .nodes = malloc((size_t)cascade->node_count * sizeof(placed_node)),
                   .runs = aligned_alloc(_Alignof(window_run), most_runs * sizeof(window_run)),
                   .hits = hits};
    bool done = sweep.nodes && sweep.runs &&
                integral_build(&sweep.tables, band, step, cascade->has_tilted) &&
                sweep_fastest(&sweep);
    integral_free(&sweep.tables);
    free(sweep.nodes);
    free(sweep.runs);
    return done;
}

bool search_piece(const search_task *task, const void *piece, size_t size, object_list *hits)
{
    for (size_t at = 0; at < size;) {
        const band *band = (const void *)((const char *)piece + at);
        if (!search_band(task, band, hits))
            return false;
        at += band_size(band);
    }
    return true;
}
