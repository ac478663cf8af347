#include "snet/balance/assignments.h"

#include <stdlib.h>
#include <string.h>

struct indices {
    int count;
    uint64_t values[SNET_MAX_NESTING];
};

/* Takes the numbers out of "lane[3]/rounds", leaving "lane[]/rounds". */
static struct indices strip(char *name)
{
    struct indices indices = {0};
    char *out = name;
    for (char *at = name; *at;) {
        size_t digits = *at == '[' ? strspn(at + 1, "0123456789") : 0;
        *out++ = *at++;
        if (digits && at[digits] == ']' && indices.count < SNET_MAX_NESTING)
            indices.values[indices.count++] = strtoull(at, &at, 10);
    }
    *out = '\0';
    return indices;
}

json_t *snet_index_tasks(const struct snet_graph *graph)
{
    json_t *index = json_object();
    for (uint32_t i = 0; i < graph->vertex_count && index; i++) {
        char *name = snet_task_name(graph, graph->vertices[i]->first_task);
        if (name && graph->vertices[i]->scope)
            strip(name);
        if (!name || json_object_set_new_nocheck(index, name, json_integer(i))) {
            json_decref(index);
            index = NULL;
        }
        free(name);
    }
    return index;
}

static int64_t task_at(const struct snet_vertex *vertex, struct indices *indices)
{
    uint64_t lane = 0, stride = 1;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent) {
        if (indices->count == 0 || indices->values[--indices->count] >= scope->lanes)
            return -1;
        lane += indices->values[indices->count] * stride;
        stride *= scope->lanes;
    }
    return (int64_t)(vertex->first_task + lane);
}

bool snet_task_named(const struct snet_graph *graph, const json_t *index, const char *name,
                     int64_t *task)
{
    char *pattern = strdup(name);
    if (!pattern)
        return false;
    /* A box outside any split may have a number in brackets in its own name. */
    struct indices indices = json_object_get(index, name) ? (struct indices){0} : strip(pattern);
    const json_t *vertex = json_object_get(index, pattern);
    free(pattern);
    *task = vertex ? task_at(graph->vertices[json_integer_value(vertex)], &indices) : -1;
    return true;
}

static int by_task(const void *left, const void *right)
{
    const struct snet_placed *a = left, *b = right;
    return (a->task > b->task) - (a->task < b->task);
}

/* The first vertex of the outermost split, star or farm around a vertex that is in one. */
static uint32_t outermost(const struct snet_vertex *vertex)
{
    const struct snet_scope *scope = vertex->scope;
    while (scope->parent)
        scope = scope->parent;
    return scope->first_vertex;
}

/* A lane's model depends only on its number, which keeps each lane's chain of tasks together. */
static void assign_siblings(const struct snet_vertex *vertex, const struct snet_placed *known,
                            size_t count, size_t limit, struct base_words *assignments)
{
    size_t next = 0;
    for (uint32_t lane = 0; lane < vertex->lanes && base_words_count(assignments) < limit; lane++) {
        if (next < count && known[next].task == vertex->first_task + lane)
            next++;
        else
            snet_put_assignment(assignments, vertex->first_task + lane, known[lane % count].to);
    }
}

void snet_assign_with_siblings(const struct snet_graph *graph, struct snet_placed *known,
                               size_t count, size_t most, struct base_words *assignments)
{
    bool *changed = calloc(graph->vertex_count, sizeof *changed);
    if (!changed) {
        assignments->failed = true;
        return;
    }
    qsort(known, count, sizeof *known, by_task);
    for (size_t i = 0; i < count; i++) {
        const struct snet_vertex *vertex = snet_vertex_of(graph, known[i].task);
        if (known[i].from == known[i].to)
            continue;
        snet_put_assignment(assignments, known[i].task, known[i].to);
        if (vertex->scope)
            changed[outermost(vertex)] = true;
    }
    size_t limit = base_words_count(assignments) + most;
    for (size_t start = 0, end; start < count; start = end) {
        const struct snet_vertex *vertex = snet_vertex_of(graph, known[start].task);
        end = start + 1;
        while (end < count && known[end].task < vertex->first_task + vertex->lanes)
            end++;
        if (vertex->scope && changed[outermost(vertex)] &&
            snet_task_pin(graph, vertex->first_task) < 0)
            assign_siblings(vertex, known + start, end - start, limit, assignments);
    }
    free(changed);
}
