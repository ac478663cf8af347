/* Making and freeing a graph. */
#include "base/error.h"
#include "base/random.h"
#include "snet/graph/compile.h"
#include "snet/net/storage.h"

#include <stdlib.h>

void *snet_graph_allocate(struct snet_compiler *compiler, size_t size)
{
    void *memory = snet_storage_allocate(compiler->graph->storage, size ? size : 1);
    if (!memory)
        base_no_memory(compiler->error);
    return memory;
}

struct snet_step *snet_add_step(struct snet_compiler *compiler, enum snet_step_kind kind,
                                const weir_net *term)
{
    struct snet_step *step = snet_graph_allocate(compiler, sizeof *step);
    if (step) {
        *step = (struct snet_step){.kind = kind, .term = term, .next_in_graph = compiler->steps};
        compiler->steps = step;
    }
    return step;
}

static void skip_passes(struct snet_step **link)
{
    struct snet_step *end = *link;
    while (end && end->kind == SNET_STEP_PASS)
        end = end->next;
    /* Shortening the chain behind us keeps a long row of identities linear. */
    for (struct snet_step *step = *link, *next; step != end; step = next) {
        next = step->next;
        step->next = end;
    }
    *link = end;
}

static uint64_t hash_labels(uint64_t hash, const struct snet_labels *labels)
{
    for (size_t i = 0; i < labels->count; i++)
        hash = base_hash_text(hash, labels->names[i]);
    return base_mix(hash + labels->any);
}

static uint64_t hash_net(uint64_t hash, const weir_net *net)
{
    const uint64_t numbers[] = {net->kind, net->child_count, net->ordered,        net->pinned,
                                net->rank, net->box.flags,   net->box.state_size, !!net->box.timer};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        hash = base_mix(hash + numbers[i] + 1);
    hash = base_hash_text(base_hash_text(hash, net->name), net->text);
    for (size_t i = 0; i < net->pattern_count; i++)
        hash = hash_labels(hash, &net->patterns[i].labels);
    for (size_t i = 0; i < net->outputs.count; i++)
        hash = hash_labels(hash, &net->outputs.variants[i]);
    for (size_t i = 0; i < net->child_count; i++)
        hash = hash_net(hash, net->children[i]);
    return hash;
}

/* The two ends of an ordered combinator are tasks too. */
static uint32_t longest_path(const weir_net *net)
{
    uint32_t length =
        net->kind == SNET_CELL || net->per_copy || (net->kind == SNET_BOX && net->pattern_count);
    for (size_t i = 0; i < net->child_count; i++) {
        uint32_t part = longest_path(net->children[i]);
        length = net->kind == SNET_SERIAL ? length + part : part > length ? part : length;
    }
    return length + 2 * net->ordered;
}

static bool compile_all(struct snet_compiler *compiler, const weir_net *const *nets, size_t count)
{
    struct snet_graph *graph = compiler->graph;
    struct snet_step *at = snet_add_step(compiler, SNET_STEP_NOWHERE, NULL);
    for (size_t i = 0; at && i < count; i++) {
        struct snet_step *next = snet_add_step(compiler, SNET_STEP_NOWHERE, NULL);
        at->kind = SNET_STEP_PASS;
        if (!next || !snet_compile(compiler, nets[i], (struct snet_place){.pin = -1}, at, next))
            return false;
        graph->fingerprint = hash_net(graph->fingerprint, nets[i]);
        graph->longest_path += longest_path(nets[i]);
        at = next;
    }
    graph->vertices = snet_graph_allocate(compiler, graph->vertex_count * sizeof *graph->vertices);
    if (!at || !graph->vertices || compiler->vertices.failed) {
        base_no_memory(compiler->error);
        return false;
    }
    for (size_t i = 0; compiler->vertices.data && i < compiler->vertices.end; i++) {
        graph->vertices[i] = (struct snet_vertex *)(uintptr_t)compiler->vertices.data[i];
        skip_passes(&graph->vertices[i]->output);
    }
    for (struct snet_step *step = compiler->steps; step; step = step->next_in_graph) {
        skip_passes(&step->next);
        skip_passes(&step->matched);
        for (size_t i = 0; step->branches && i < step->term->child_count; i++)
            skip_passes(&step->branches[i]);
    }
    return true;
}

int snet_graph_new(const weir_net *const *nets, size_t count, int ranks, int workers,
                   int most_workers, bool checkpoints, struct snet_graph **result,
                   weir_error *error)
{
    struct snet_graph *graph = calloc(1, sizeof *graph);
    if (!graph)
        return base_no_memory(error);
    graph->ranks = ranks;
    graph->checkpoints = checkpoints;
    graph->workers = workers;
    graph->most_workers = most_workers;
    pthread_mutex_init(&graph->mutex, NULL);
    graph->shapes = snet_shapes_new();
    graph->storage = snet_storage_new("", "", 0);

    struct snet_compiler compiler = {.graph = graph, .error = error};
    int status = !graph->shapes || !graph->storage     ? base_no_memory(error)
                 : compile_all(&compiler, nets, count) ? WEIR_OK
                                                       : WEIR_FAILED;
    base_words_free(&compiler.vertices);
    snet_table_clear(&compiler.names);
    if (status == WEIR_OK)
        *result = graph;
    else
        snet_graph_free(graph);
    return status;
}

void snet_graph_free(struct snet_graph *graph)
{
    if (!graph)
        return;
    snet_shapes_free(graph->shapes);
    snet_storage_release(graph->storage);
    pthread_mutex_destroy(&graph->mutex);
    free(graph);
}

bool snet_net_accepts(const weir_net *net)
{
    if (net->kind == SNET_BOX)
        return net->pattern_count;
    bool accepts = !net->child_count || net->kind == SNET_STAR;
    for (size_t i = 0; i < net->child_count && (i == 0 || net->kind == SNET_CHOICE); i++)
        accepts |= snet_net_accepts(net->children[i]);
    return accepts;
}

bool snet_net_emits(const weir_net *net)
{
    if (net->kind == SNET_BOX)
        return net->outputs.count;
    bool emits = !net->child_count || net->kind == SNET_STAR;
    for (size_t i = 0; i < net->child_count; i++)
        if (i + 1 == net->child_count || net->kind == SNET_CHOICE)
            emits |= snet_net_emits(net->children[i]);
    return emits;
}
