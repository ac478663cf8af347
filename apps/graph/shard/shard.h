/* A shard: some of the graph's vertices, and the edges that leave them. It only ever reacts to a
 * message, and messages from one sender must arrive in order. docs/graph-engine.md has the proofs.
 *
 * A shard whose pending change may be above its threshold asks the scheduler of its own rank for a
 * turn, in which it updates vertices and sends batches of changes (sweep.h). Nothing that another
 * rank does or fails to do can keep it from that: what a peer has no room for is combined and held
 * (channel.h), and the census that finds the end is taken while the shards run (snapshot.h).
 *
 * A shard is passive when it needs no turn and holds nothing. Only a batch or a lower threshold can
 * make it active again. */
#ifndef APPS_GRAPH_SHARD_H
#define APPS_GRAPH_SHARD_H

#include "loops.h"

/* Changes for one peer that wait for credit, combined by target. */
typedef struct backlog {
    bool regular, spare; /* whether it has changes from such turns */
    bool exists;
    buffer dense;            /* the body of a dense batch */
    buffer changes, indices; /* the two halves of a sparse one */
    uint32_t merged;         /* how many of those were left when they were last combined */
    double spread;
} backlog;

/* What a shard knows of another, or of itself. */
typedef struct peer {
    buffer slots;
    uint8_t awaited; /* batches to it that are not yet acknowledged */
    uint8_t owed;    /* the same of those from it */
    bool marked;     /* its marker for the present census has come */
    backlog held;
} peer;

typedef struct effort {
    uint64_t shards, vertices, edges, rounds;
    uint64_t updates, messages; /* vertices updated, and the edges that left them */
    uint64_t device_updates;    /* those that a device made */
    uint64_t remote_bytes;      /* of batches that came from other ranks */
    double seconds;             /* from the first census to the last */
    double change;              /* of the whole graph, at the last */
} effort;

/* These numbers are stored in checkpoints. */
typedef enum shard_phase {
    SHARD_LOADING,
    SHARD_BUILT, /* waits for its first orders */
    SHARD_RUNNING,
    SHARD_DONE
} shard_phase;

/* Does a turn's work in place of the processor; see offload/turn.h. */
struct shard;
typedef struct sweeper {
    bool (*sweep)(struct sweeper *self, struct shard *shard, sweep *work, post *out);
} sweeper;

typedef struct shard {
    const kernel *kernel;
    const parameters *given;
    sweeper *sweeper; /* of the present rank, or NULL; the owner sets it for each message */
    uint32_t self, shards;
    shard_phase phase;

    buffer new_edges, new_weights; /* while loading */
    topology graph;
    bool searches; /* follows its own edges in order of priority, in place of sweeps */
    uint64_t all_vertices;
    uint64_t *ids;
    table state;
    double loan;     /* the starting changes, until they are taken back; see `spread` in kernel.h */
    double rounding; /* see `census` */

    peer *peers;
    uint32_t backlogs; /* peers for which something is held */

    double threshold; /* a pending change of this size or less is not worth a sweep */
    double pending;   /* its size, or INFINITY if it has changed since it was added up */
    bool spare;       /* the turn: a slower peer has yet to get the last regular one's changes */
    bool asked;       /* for a turn, which has not come yet */

    bool owes_ready;      /* to the coordinator */
    uint64_t ready_after; /* this many rounds, if it is not passive before */
    uint64_t counted;     /* rounds at the last census */
    uint32_t markers;     /* received in the present census */
    census report;

    effort effort;
    double device_seconds; /* spent waiting for a device, until the owner takes note */
    char failure[400];     /* its cause, unless that was memory or the post */
} shard;

/* Those that return a bool give false on failure. A shard that failed can only be cleared. */
bool shard_create(shard *self, const kernel *kernel, const parameters *given, uint32_t index,
                  uint32_t shards);
bool shard_receive(shard *self, const message *received, size_t size, post *out);
void shard_clear(shard *self);

static inline bool shard_has_work(const shard *self)
{
    return self->pending > self->threshold;
}

static inline bool shard_is_passive(const shard *self)
{
    return !shard_has_work(self) && !self->asked && self->backlogs == 0;
}

/* A vertex's value, with the change that is still pending. */
static inline double shard_value(const shard *self, uint32_t index)
{
    return self->kernel->rules->combine(self->state.values[index], self->state.changes[index]);
}

#endif
