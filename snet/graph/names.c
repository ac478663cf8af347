/* The names, lanes and pins of tasks. */
#include "base/error.h"
#include "snet/graph/compile.h"
#include "snet/net/storage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Returns how often the name has been asked for in the scope, this time included, or 0. */
static size_t claim(struct snet_compiler *compiler, const struct snet_scope *scope,
                    const char **name)
{
    char text[SNET_MAX_NAME + 96];
    int prefix = snprintf(text, sizeof text, "%p ", (const void *)scope);
    snprintf(text + prefix, sizeof text - prefix, "%s", *name);
    struct snet_table_slot *slot = snet_table_find(&compiler->names, text);
    if (!slot) {
        const char *key = snet_storage_string(compiler->graph->storage, text, strlen(text));
        slot = key ? snet_table_add(&compiler->names, key) : NULL;
    }
    if (!slot)
        return 0;
    *name = slot->key + prefix;
    slot->value = (void *)((uintptr_t)slot->value + 1);
    return (uintptr_t)slot->value;
}

const char *snet_unique_name(struct snet_compiler *compiler, const struct snet_scope *scope,
                             const char *name)
{
    char numbered[SNET_MAX_NAME + 64];
    for (;;) {
        const char *candidate = name;
        size_t uses = claim(compiler, scope, &candidate);
        if (uses > 1) {
            snprintf(numbered, sizeof numbered, "%s~%zu", name, uses);
            candidate = numbered;
            uses = claim(compiler, scope, &candidate);
        }
        if (!uses)
            base_no_memory(compiler->error);
        if (uses <= 1)
            return uses ? candidate : NULL;
    }
}

const struct snet_vertex *snet_vertex_of(const struct snet_graph *graph, uint32_t task)
{
    uint32_t low = 0, high = graph->vertex_count;
    while (high - low > 1) {
        uint32_t middle = (low + high) / 2;
        if (graph->vertices[middle]->first_task <= task)
            low = middle;
        else
            high = middle;
    }
    return graph->vertices[low];
}

uint32_t snet_lane_in(const struct snet_vertex *vertex, uint32_t task,
                      const struct snet_scope *scope)
{
    return (task - vertex->first_task) / (vertex->lanes / scope->all_lanes) % scope->lanes;
}

static char *write_path(char *text, const struct snet_vertex *vertex, uint32_t task,
                        const struct snet_scope *scope)
{
    if (!scope)
        return text;
    text = write_path(text, vertex, task, scope->parent);
    return text + sprintf(text, "%s[%u]/", scope->name, snet_lane_in(vertex, task, scope));
}

char *snet_task_name(const struct snet_graph *graph, uint32_t task)
{
    const struct snet_vertex *vertex = snet_vertex_of(graph, task);
    size_t size = strlen(vertex->name) + 1;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        size += strlen(scope->name) + sizeof "[4294967295]/";
    char *name = malloc(size);
    if (name)
        stpcpy(write_path(name, vertex, task, vertex->scope), vertex->name);
    return name;
}

static char *write_scopes(char *text, const struct snet_scope *scope)
{
    return scope ? stpcpy(stpcpy(write_scopes(text, scope->parent), scope->name), "/") : text;
}

char *snet_vertex_path(const struct snet_vertex *vertex)
{
    size_t size = strlen(vertex->name) + 1;
    for (const struct snet_scope *scope = vertex->scope; scope; scope = scope->parent)
        size += strlen(scope->name) + 1;
    char *path = malloc(size);
    if (path)
        stpcpy(write_scopes(path, vertex->scope), vertex->name);
    return path;
}

int snet_task_pin(const struct snet_graph *graph, uint32_t task)
{
    const struct snet_vertex *vertex = snet_vertex_of(graph, task);
    if (vertex->pin_scope)
        return (int)(snet_lane_in(vertex, task, vertex->pin_scope) % graph->ranks);
    return vertex->pin < 0 ? -1 : vertex->pin % graph->ranks;
}
