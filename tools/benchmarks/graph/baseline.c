/* The plain ways to do what weir-graph does:
 *
 *   graph-baseline pagerank|components EDGES [RESULTS]
 *
 * EDGES has two ids below 2^32 on each line. It prints the seconds of the computation alone, and
 * writes each vertex's value to RESULTS as a raw double, by ascending id. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define DAMPING 0.85
#define TOLERANCE 1e-6
enum { THREADS = 2, CHUNK = 4096 };

typedef struct graph {
    uint32_t vertices;
    size_t edges;
    uint32_t *ends; /* source and target of each edge */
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

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Closes the gaps between ids, since a vertex exists only if an edge names it. */
static void renumber(graph *g, uint32_t largest)
{
    uint32_t *numbers = zeroed(largest, sizeof *numbers);
    for (size_t i = 0; i < 2 * g->edges; i++)
        numbers[g->ends[i]] = 1;
    for (size_t id = 0; id <= largest; id++)
        numbers[id] = numbers[id] ? g->vertices++ : 0;
    for (size_t i = 0; i < 2 * g->edges; i++)
        g->ends[i] = numbers[g->ends[i]];
    free(numbers);
}

static graph read_graph(const char *path)
{
    FILE *file = checked(fopen(path, "r"));
    size_t count = 0, room = 1024;
    graph g = {.ends = zeroed(room, sizeof *g.ends)};
    uint32_t id = 0, largest = 0;
    for (int c; (c = getc_unlocked(file)) != EOF;) {
        if (c >= '0') {
            id = 10 * id + (uint32_t)(c - '0');
            continue;
        }
        if (count == room)
            g.ends = checked(reallocarray(g.ends, room *= 2, sizeof *g.ends));
        g.ends[count++] = id;
        largest = id > largest ? id : largest;
        id = 0;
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

static int ascending(const void *a, const void *b)
{
    return (*(const uint32_t *)a > *(const uint32_t *)b) -
           (*(const uint32_t *)a < *(const uint32_t *)b);
}

/* Rows of incoming edges, sorted and without repeats. */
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
    for (uint32_t v = 0, kept = 0, i = 0; v < g->vertices; offsets[++v] = kept) {
        qsort(sources + i, offsets[v + 1] - i, sizeof *sources, ascending);
        for (; i < offsets[v + 1]; i++) {
            if (kept == offsets[v] || sources[i] != sources[kept - 1]) {
                it->degrees[sources[i]]++;
                sources[kept++] = sources[i];
            }
        }
    }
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
static double pagerank(const graph *g, double *ranks)
{
    iteration it = {.vertices = g->vertices,
                    .ranks = ranks,
                    .shares = zeroed(g->vertices, sizeof(double)),
                    .next_shares = zeroed(g->vertices, sizeof(double))};
    build_rows(g, &it);
    double start = now();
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
    double seconds = now() - start;
    free(it.offsets);
    free(it.sources);
    free(it.degrees);
    free(it.shares);
    free(it.next_shares);
    return seconds;
}

/* ---- Components: union-find with path halving, in which the smaller root wins. */

static uint32_t find_root(uint32_t *parents, uint32_t v)
{
    while (parents[v] != v)
        v = parents[v] = parents[parents[v]];
    return v;
}

static double components(const graph *g, double *labels)
{
    uint32_t *parents = zeroed(g->vertices, sizeof *parents);
    double start = now();
    for (uint32_t v = 0; v < g->vertices; v++)
        parents[v] = v;
    for (size_t i = 0; i < g->edges; i++) {
        uint32_t a = find_root(parents, g->ends[2 * i]), b = find_root(parents, g->ends[2 * i + 1]);
        if (a != b)
            parents[a > b ? a : b] = a > b ? b : a;
    }
    for (uint32_t v = 0; v < g->vertices; v++)
        labels[v] = find_root(parents, v);
    double seconds = now() - start;
    free(parents);
    return seconds;
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fputs("Usage: graph-baseline pagerank|components EDGES [RESULTS]\n", stderr);
        return 2;
    }
    graph g = read_graph(argv[2]);
    double *values = zeroed(g.vertices, sizeof *values);
    printf("%.6f\n", (strcmp(argv[1], "pagerank") == 0 ? pagerank : components)(&g, values));
    FILE *results = argc > 3 ? checked(fopen(argv[3], "w")) : NULL;
    if (results &&
        (fwrite(values, sizeof *values, g.vertices, results) < g.vertices) | fclose(results))
        checked(NULL);
    free(values);
    free(g.ends);
    return 0;
}
