#include "mapper/level.h"

#include <math.h>
#include <string.h>

/* Moving this much state counts as much as moving one more task. */
static const double STATE_OF_A_MOVE = 64 * 1024;

static bool allocate(mapper_level *level, mapper_pool *pool, int count, int arcs, bool directed)
{
    *level = (mapper_level){.count = count};
    MAPPER_ARRAY(pool, level->first, count + 2);
    MAPPER_ARRAY(pool, level->to, arcs);
    MAPPER_ARRAY(pool, level->bytes, arcs);
    MAPPER_ARRAY(pool, level->weight, count);
    MAPPER_ARRAY(pool, level->pin, count);
    if (directed)
        MAPPER_ARRAY(pool, level->sent, arcs);
    return !mapper_pool_failed(pool);
}

/* Builds the rows of a level in order, merging arcs that lead to the same vertex. */
typedef struct row_writer {
    mapper_level *level;
    int *latest; /* one more than the last arc written to each vertex */
    int start, end;
} row_writer;

static inline void write_arc(row_writer *writer, int to, const mapper_level *source, int arc)
{
    mapper_level *level = writer->level;
    double bytes = source->bytes[arc], sent = source->sent ? source->sent[arc] : 0;
    bool fresh = writer->latest[to] <= writer->start;
    if (fresh)
        writer->latest[to] = ++writer->end;
    int slot = writer->latest[to] - 1;
    level->to[slot] = to;
    level->bytes[slot] = fresh ? bytes : level->bytes[slot] + bytes;
    if (level->sent)
        level->sent[slot] = fresh ? sent : level->sent[slot] + sent;
}

static bool carries_traffic(const mapper_stream *stream)
{
    return stream->from != stream->to && stream->bytes > 0;
}

static void scatter_streams(mapper_level *level, const mapper_graph *graph)
{
    const mapper_stream *end = graph->streams + graph->stream_count;
    double total = 0;
    int *cursor = level->first + 1;
    for (const mapper_stream *stream = graph->streams; stream < end; stream++) {
        if (carries_traffic(stream)) {
            cursor[stream->from + 1]++;
            cursor[stream->to + 1]++;
            total += stream->bytes;
        }
    }
    for (int v = 0; v < level->count; v++)
        cursor[v + 1] += cursor[v];
    double grain = ldexp(1, ilogb(mapper_max(total, 1e-100)) - 50);
    for (const mapper_stream *stream = graph->streams; stream < end; stream++) {
        if (!carries_traffic(stream))
            continue;
        int out = cursor[stream->from]++, back = cursor[stream->to]++;
        level->to[out] = stream->to;
        level->to[back] = stream->from;
        level->bytes[out] = level->bytes[back] = ceil(stream->bytes / grain) * grain;
        if (level->sent)
            level->sent[out] = level->bytes[out];
    }
}

bool mapper_level_from_graph(mapper_level *level, mapper_pool *pool, const mapper_graph *graph,
                             bool directed)
{
    row_writer writer = {.level = level};
    MAPPER_ARRAY(pool, writer.latest, graph->task_count);
    if (!allocate(level, pool, graph->task_count, 2 * graph->stream_count, directed))
        return false;
    scatter_streams(level, graph);
    /* Merging in place is safe, since the writer never passes the reader. */
    for (int v = 0, arc = 0; v < level->count; v++) {
        for (; arc < level->first[v + 1]; arc++)
            write_arc(&writer, level->to[arc], level, arc);
        level->first[v + 1] = writer.start = writer.end;
        level->pin[v] = graph->tasks[v].pin;
    }
    return true;
}

bool mapper_level_set_homes(mapper_level *level, mapper_pool *pool, const mapper_graph *graph,
                            const int *from)
{
    MAPPER_ARRAY(pool, level->home, level->count);
    MAPPER_ARRAY(pool, level->inertia, level->count);
    if (mapper_pool_failed(pool))
        return false;
    double total = 0;
    for (int v = 0; v < level->count; v++) {
        level->home[v] = level->pin[v] == MAPPER_ANYWHERE ? from[v] : level->pin[v];
        total += level->inertia[v] = 1 + graph->tasks[v].state_bytes / STATE_OF_A_MOVE;
    }
    for (int v = 0; v < level->count; v++)
        level->inertia[v] = level->home[v] == MAPPER_ANYWHERE ? 0 : level->inertia[v] / total;
    return true;
}

static bool merge_arcs(mapper_level *coarse, const mapper_level *fine, const int *parent)
{
    mapper_pool *scratch = mapper_pool_new();
    row_writer writer = {.level = coarse};
    int *member, *next; /* lists that hold one more than each vertex, so that 0 ends them */
    MAPPER_ARRAY(scratch, writer.latest, coarse->count);
    MAPPER_ARRAY(scratch, member, coarse->count);
    MAPPER_ARRAY(scratch, next, fine->count);
    bool ready = !mapper_pool_failed(scratch);
    for (int v = fine->count - 1; v >= 0 && ready; v--) {
        if (parent[v] >= 0) {
            next[v] = member[parent[v]];
            member[parent[v]] = v + 1;
        }
    }
    for (int cluster = 0; cluster < coarse->count && ready; cluster++) {
        for (int v = member[cluster] - 1; v >= 0; v = next[v] - 1) {
            for (int arc = fine->first[v]; arc < fine->first[v + 1]; arc++) {
                int other = parent[fine->to[arc]];
                if (other != cluster && other >= 0)
                    write_arc(&writer, other, fine, arc);
            }
        }
        coarse->first[cluster + 1] = writer.start = writer.end;
    }
    mapper_pool_free(scratch);
    return ready;
}

static bool merge_rows(mapper_level *coarse, mapper_pool *pool, const mapper_level *fine,
                       const int *parent)
{
    int nodes = fine->nodes;
    if (!MAPPER_ARRAY(pool, coarse->row, coarse->count))
        return false;
    for (int v = 0; v < fine->count; v++)
        if (parent[v] >= 0 && fine->row[v] && !coarse->row[parent[v]] &&
            !MAPPER_ARRAY(pool, coarse->row[parent[v]], 2 * nodes))
            return false;
    for (int v = 0; v < fine->count; v++) {
        double *row = parent[v] >= 0 ? coarse->row[parent[v]] : NULL;
        for (int node = 0; row && node < nodes; node++) {
            row[node] += mapper_seconds_on(fine, v, node);
            row[nodes + node] = mapper_max(row[nodes + node], mapper_longest_on(fine, v, node));
        }
    }
    return true;
}

static void merge_vertices(mapper_level *coarse, const mapper_level *fine, const int *parent)
{
    for (int cluster = 0; cluster < coarse->count; cluster++)
        coarse->pin[cluster] = MAPPER_ANYWHERE;
    for (int v = 0; v < fine->count; v++) {
        int cluster = parent[v];
        if (cluster < 0)
            continue;
        coarse->weight[cluster] += fine->weight[v];
        for (int i = 0; i < fine->constraint_count; i++)
            mapper_constraints(coarse, cluster)[i] += mapper_constraints(fine, v)[i];
        if (fine->pin[v] != MAPPER_ANYWHERE)
            coarse->pin[cluster] = fine->pin[v];
        if (fine->longest)
            coarse->longest[cluster] = mapper_max(coarse->longest[cluster], fine->longest[v]);
        if (fine->home) {
            coarse->home[cluster] = fine->home[v];
            coarse->inertia[cluster] += fine->inertia[v];
        }
    }
}

bool mapper_level_contract(mapper_level *coarse, mapper_pool *pool, const mapper_level *fine,
                           const int *parent, int count)
{
    allocate(coarse, pool, count, mapper_arc_count(fine), fine->sent);
    coarse->nodes = fine->nodes;
    coarse->slowness = fine->slowness;
    coarse->constraint_count = fine->constraint_count;
    if (fine->constraint_count)
        MAPPER_ARRAY(pool, coarse->constraints, (size_t)count * fine->constraint_count);
    if (fine->longest)
        MAPPER_ARRAY(pool, coarse->longest, count);
    if (fine->home) {
        MAPPER_ARRAY(pool, coarse->home, count);
        MAPPER_ARRAY(pool, coarse->inertia, count);
    }
    if (mapper_pool_failed(pool))
        return false;
    merge_vertices(coarse, fine, parent);
    return merge_arcs(coarse, fine, parent) &&
           (!fine->longest || !fine->row || merge_rows(coarse, pool, fine, parent));
}

double mapper_level_total_weight(const mapper_level *level)
{
    double total = 0;
    for (int v = 0; v < level->count; v++)
        total += level->weight[v];
    return total;
}

double mapper_level_total_bytes(const mapper_level *level)
{
    double total = 0;
    for (int arc = 0; arc < mapper_arc_count(level); arc++)
        total += level->bytes[arc];
    return total / 2;
}
