/* The plain ways to do what weir-graph does:
 *
 *   graph-baseline pagerank|components EDGES RESULTS
 *
 * EDGES has two ids below 2^32 on each line, and RESULTS gets the lines that weir-graph prints. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DAMPING 0.85
#define TOLERANCE 1e-6
enum { THREADS = 2, CHUNK = 4096, BLOCK = 1 << 16 };

typedef struct graph {
    uint32_t vertices;
    size_t edges;
    uint32_t *ends; /* source and target of each edge */
    uint32_t *ids;  /* of each vertex */
} graph;

static void *checked(void *pointer)
{
    if (!pointer) {
        perror("graph-baseline");
        exit(1);
    }
    return pointer;
}

static void *zeroed(size_t count, size_t size)
{
    return checked(calloc(count + 1, size));
}

/* Closes the gaps between ids, since a vertex exists only if an edge names it. */
static void renumber(graph *g, uint32_t largest)
{
    uint32_t *numbers = zeroed(largest, sizeof *numbers);
    for (size_t i = 0; i < 2 * g->edges; i++)
        numbers[g->ends[i]] = 1;
    g->ids = zeroed(largest, sizeof *g->ids);
    for (size_t id = 0; id <= largest; id++) {
        g->ids[g->vertices] = (uint32_t)id;
        numbers[id] = numbers[id] ? g->vertices++ : 0;
    }
    for (size_t i = 0; i < 2 * g->edges; i++)
        g->ends[i] = numbers[g->ends[i]];
    free(numbers);
}

static graph read_graph(const char *path)
{
    FILE *file = checked(fopen(path, "r"));
    size_t count = 0, room = BLOCK;
    graph g = {.ends = zeroed(room, sizeof *g.ends)};
    uint32_t id = 0, largest = 0;
    char block[BLOCK];
    for (size_t got = BLOCK; got == BLOCK;) {
        got = fread(block, 1, BLOCK, file);
        if (count + BLOCK > room)
            g.ends = checked(reallocarray(g.ends, room *= 2, sizeof *g.ends));
        for (size_t i = 0; i < got; i++) {
            if (block[i] >= '0') {
                id = 10 * id + (uint32_t)(block[i] - '0');
                continue;
            }
            g.ends[count++] = id;
            largest = id > largest ? id : largest;
            id = 0;
        }
    }
    fclose(file);
    g.edges = count / 2;
    renumber(&g, largest);
    return g;
}

/* ---- PageRank: a pull iteration over compressed sparse rows. */

typedef struct iteration {
    uint32_t vertices, *offsets, *sources, *degrees;
    double *ranks, *shares, *next_shares; /* a share is a rank divided by its degree */
    double base;
    atomic_uint next_chunk;
} iteration;

typedef struct part {
    iteration *all;
    double change, dangling;
} part;

/* Rows of incoming edges, without repeats. */
static void build_rows(const graph *g, iteration *it)
{
    uint32_t *offsets = it->offsets = zeroed((size_t)g->vertices + 1, sizeof *offsets);
    uint32_t *sources = it->sources = zeroed(g->edges, sizeof *sources);
    it->degrees = zeroed(g->vertices, sizeof *it->degrees);
    for (size_t i = 0; i < g->edges; i++)
        offsets[g->ends[2 * i + 1] + 2]++;
    for (uint32_t v = 0; v < g->vertices; v++)
        offsets[v + 2] += offsets[v + 1];
    for (size_t i = 0; i < g->edges; i++)
        sources[offsets[g->ends[2 * i + 1] + 1]++] = g->ends[2 * i];
    uint32_t *last_row = zeroed(g->vertices, sizeof *last_row); /* of each source, from 1 */
    for (uint32_t v = 0, kept = 0, i = 0; v < g->vertices; offsets[++v] = kept) {
        for (; i < offsets[v + 1]; i++) {
            if (last_row[sources[i]] != v + 1) {
                last_row[sources[i]] = v + 1;
                it->degrees[sources[i]]++;
                sources[kept++] = sources[i];
            }
        }
    }
    free(last_row);
}

static void *pull(void *argument)
{
    part *own = argument;
    iteration *it = own->all;
    double change = 0, dangling = 0;
    for (uint32_t first; (first = atomic_fetch_add(&it->next_chunk, CHUNK)) < it->vertices;) {
        for (uint32_t v = first; v < first + CHUNK && v < it->vertices; v++) {
            double sum = 0;
            for (uint32_t i = it->offsets[v]; i < it->offsets[v + 1]; i++)
                sum += it->shares[it->sources[i]];
            double rank = it->base + DAMPING * sum;
            change += fabs(rank - it->ranks[v]);
            it->ranks[v] = rank;
            if (it->degrees[v])
                it->next_shares[v] = rank / it->degrees[v];
            else
                dangling += rank;
        }
    }
    own->change = change;
    own->dangling = dangling;
    return NULL;
}

static part iterate(iteration *it, double dangling)
{
    it->base = (1 - DAMPING + DAMPING * dangling) / it->vertices;
    it->next_chunk = 0;
    pthread_t threads[THREADS];
    part parts[THREADS], sum = {0};
    for (int i = 0; i < THREADS; i++) {
        parts[i] = (part){.all = it};
        if (i > 0 && pthread_create(&threads[i], NULL, pull, &parts[i]))
            checked(NULL);
    }
    pull(&parts[0]);
    for (int i = 0; i < THREADS; i++) {
        if (i > 0)
            pthread_join(threads[i], NULL);
        sum.change += parts[i].change;
        sum.dangling += parts[i].dangling;
    }
    double *spent = it->shares;
    it->shares = it->next_shares;
    it->next_shares = spent;
    return sum;
}

/* Stops on the same bound of the L1 error as weir-graph. */
static void pagerank(const graph *g, FILE *results)
{
    double *ranks = zeroed(g->vertices, sizeof *ranks);
    iteration it = {.vertices = g->vertices,
                    .ranks = ranks,
                    .shares = zeroed(g->vertices, sizeof(double)),
                    .next_shares = zeroed(g->vertices, sizeof(double))};
    build_rows(g, &it);
    part last = {.change = INFINITY};
    for (uint32_t v = 0; v < g->vertices; v++) {
        ranks[v] = 1.0 / g->vertices;
        if (it.degrees[v])
            it.shares[v] = ranks[v] / it.degrees[v];
        else
            last.dangling += ranks[v];
    }
    while (last.change * DAMPING / (1 - DAMPING) > TOLERANCE)
        last = iterate(&it, last.dangling);
    for (uint32_t v = 0; v < g->vertices; v++)
        fprintf(results, "%u\t%.15g\n", g->ids[v], ranks[v]);
    free(ranks);
    free(it.offsets);
    free(it.sources);
    free(it.degrees);
    free(it.shares);
    free(it.next_shares);
}

/* ---- Components: union-find with path halving, in which the smaller root wins. */

static uint32_t find_root(uint32_t *parents, uint32_t v)
{
    while (parents[v] != v)
        v = parents[v] = parents[parents[v]];
    return v;
}

static void components(const graph *g, FILE *results)
{
    uint32_t *parents = zeroed(g->vertices, sizeof *parents);
    for (uint32_t v = 0; v < g->vertices; v++)
        parents[v] = v;
    for (size_t i = 0; i < g->edges; i++) {
        uint32_t a = find_root(parents, g->ends[2 * i]), b = find_root(parents, g->ends[2 * i + 1]);
        if (a != b)
            parents[a > b ? a : b] = a > b ? b : a;
    }
    for (uint32_t v = 0; v < g->vertices; v++)
        fprintf(results, "%u\t%u\n", g->ids[v], g->ids[find_root(parents, v)]);
    free(parents);
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fputs("Usage: graph-baseline pagerank|components EDGES RESULTS\n", stderr);
        return 2;
    }
    graph g = read_graph(argv[2]);
    FILE *results = checked(fopen(argv[3], "w"));
    (strcmp(argv[1], "pagerank") == 0 ? pagerank : components)(&g, results);
    if (ferror(results) | fclose(results))
        checked(NULL);
    free(g.ids);
    free(g.ends);
    return 0;
}
