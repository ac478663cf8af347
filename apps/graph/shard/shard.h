/* A shard: some of the graph's vertices, the edges that leave them, and its part in the protocol.
 * It only ever reacts to a message. Messages from one sender must arrive in order.
 *
 * Sweeps. A sweep updates the shard's most urgent vertices, and sends one batch to every shard.
 * Think of all sweeps as numbered in turn: shard 0, shard 1, ..., shard 0 again. A shard starts its
 * next once it has had as many batches as there are sweeps before that one, less a window. It waits
 * for nobody in particular, so there is no barrier; but it cannot run far ahead on stale input, and
 * a slow node shows as load that the mapper can move. The earliest sweep not yet made is always
 * allowed, so there is no deadlock.
 *
 * The end. Batches say how much change their senders had. A shard that expects the rest to be small
 * enough halts and tells everyone, and whoever hears of a halt does the same. A shard that has had
 * a halt from every shard has had all their batches too, so it reports its exact pending change to
 * everyone. All add up the same reports in the same order, and so all stop or all go on. */
#ifndef APPS_GRAPH_SHARD_H
#define APPS_GRAPH_SHARD_H

#include "loops.h"

/* What a shard knows of another, or of itself. */
typedef struct peer {
    buffer slots;
    double change, previous_change; /* from its last two batches */
    census report;
} peer;

typedef struct effort {
    uint64_t shards, vertices, edges, rounds, censuses;
    uint64_t updates, messages; /* vertices updated, and the edges that left them */
    uint64_t remote_bytes;      /* of batches that came from other ranks */
    double seconds;             /* from the first census to the last */
    double change;              /* of the whole graph, at the last */
} effort;

typedef enum shard_phase {
    SHARD_LOADING,
    SHARD_SWEEPING,
    SHARD_HALTED,   /* waits for every halt */
    SHARD_REPORTED, /* waits for every report */
    SHARD_DONE
} shard_phase;

typedef struct shard {
    const kernel *kernel;
    const parameters *given;
    uint32_t self, shards;
    uint32_t window; /* the owner may change it at any time */
    shard_phase phase;

    buffer new_edges, new_weights; /* while loading */
    topology graph;
    uint64_t all_vertices;
    uint64_t *ids;
    table state;
    double loan; /* the sum of the starting changes; see `spread` in kernel.h */
    peer *peers;

    uint64_t batches;        /* received, ever */
    uint32_t halts, reports; /* received, of those awaited */
    bool turn_sent, swept_since_census;
    history seen;
    verdict verdict; /* also holds the cause of any failure, unless that was memory or the post */
    double started;
    effort effort;
} shard;

/* Those that return a bool give false on failure. A shard that failed can only be cleared. */
bool shard_create(shard *self, const kernel *kernel, const parameters *given, uint32_t index,
                  uint32_t shards);
bool shard_receive(shard *self, const message *received, size_t size, post *out);
void shard_clear(shard *self);

/* A vertex's value, with the change that is still pending. */
static inline double shard_value(const shard *self, uint32_t index)
{
    return self->kernel->rules->combine(self->state.values[index], self->state.changes[index]);
}

/* Copies bytes to or from a stream. */
typedef bool shard_copier(void *stream, void *data, size_t size);
bool shard_save(shard *self, shard_copier *write, void *stream);
bool shard_load(shard *self, const kernel *kernel, const parameters *given, shard_copier *read,
                void *stream);

#endif
