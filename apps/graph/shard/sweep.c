#include "sweep.h"

#include "channel.h"

#include <math.h>
#include <stdlib.h>

enum {
    SAMPLE_SIZE = 128,
    /* Following an edge from its source costs about this many times as much as gathering it. */
    SCATTER_COST = 8,
    /* A longer search goes further on values that its peers are about to better. */
    SEARCH_STEPS = 16384
};

typedef struct sampled {
    double priority, size;
} sampled;

static int most_urgent_first(const void *a, const void *b)
{
    double first = ((const sampled *)a)->priority, second = ((const sampled *)b)->priority;
    return (first < second) - (first > second);
}

/* The priority above which a sample of the pending vertices has the wanted share of its change. */
static double sample_threshold(const shard *self, const sweep *work)
{
    if (self->given->share >= 1 || work->count < 2)
        return -INFINITY;
    const rules *rule = self->kernel->rules;
    sampled sample[SAMPLE_SIZE];
    uint32_t count = work->count < SAMPLE_SIZE ? work->count : SAMPLE_SIZE;
    uint32_t stride = work->count / count, shift = (uint32_t)(self->effort.rounds % stride);
    double total = 0;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t index = work->chosen[(uint64_t)i * work->count / count + shift];
        double change = self->state.changes[index];
        sample[i] =
            (sampled){rule->priority(change), rule->size(self->state.values[index], change)};
        total += sample[i].size;
    }
    qsort(sample, count, sizeof *sample, most_urgent_first);
    uint32_t last = 0;
    for (double taken = sample[0].size; last + 1 < count && taken < self->given->share * total;)
        taken += sample[++last].size;
    return sample[last].priority;
}

/* Vertices that were not updated send nothing. */
static void silence_the_rest(const shard *self, sweep *work)
{
    double nothing = self->kernel->rules->nothing;
    for (uint32_t i = 0, index = 0; i <= work->count; i++, index++)
        for (uint32_t next = i < work->count ? work->chosen[i] : self->graph.vertices;
             index < next;)
            work->messages[index++] = nothing;
}

/* Shards take their peers in different orders, so that none is everybody's first. */
static uint32_t nth_peer(const shard *self, uint32_t n)
{
    return (self->self + 1 + n) % self->shards;
}

static bool send_dense(shard *self, sweep *work, post *out)
{
    silence_the_rest(self, work);
    for (uint32_t n = 0; n < self->shards; n++)
        if (!channel_send_dense(self, nth_peer(self, n), work->messages, work->spread, out))
            return false;
    return true;
}

/* ---- Sparse batches. */

/* A parcel for each shard. */
typedef struct mailing {
    parcel *parcels, room;
    uint32_t *places;
} mailing;

/* The caller then counts each parcel's changes, lays the parcels out, and fills them. */
static bool mailing_open(mailing *mail, const shard *self, size_t changes)
{
    *mail = (mailing){.parcels = allocate_zeroed(self->shards, sizeof *mail->parcels),
                      .room = {.changes = allocate(changes, sizeof(double)),
                               .indices = allocate(changes, sizeof(uint32_t))},
                      .places = allocate(self->graph.largest_shard, sizeof *mail->places)};
    return mail->parcels && mail->room.changes && mail->room.indices && mail->places;
}

static void mailing_lay_out(const mailing *mail, uint32_t shards)
{
    parcel room = mail->room;
    for (uint32_t to = 0; to < shards; to++) {
        uint32_t count = mail->parcels[to].count;
        mail->parcels[to] = room;
        room.changes += count;
        room.indices += count;
    }
}

/* Sends the parcels if they were filled, and frees them. */
static bool mailing_close(mailing *mail, bool filled, shard *self, double spread, post *out)
{
    bool sent = filled;
    for (uint32_t n = 0; sent && n < self->shards; n++) {
        uint32_t to = nth_peer(self, n);
        sent = channel_send_sparse(self, to, &mail->parcels[to], mail->places, spread, out);
    }
    free(mail->parcels);
    free(mail->room.changes);
    free(mail->room.indices);
    free(mail->places);
    return sent;
}

static bool send_sparse(shard *self, const sweep *work, post *out)
{
    const topology *graph = work->graph;
    uint32_t mask = (1U << shard_bits(graph->shards)) - 1;
    mailing mail;
    bool opened = mailing_open(&mail, self, work->edges);
    if (opened) {
        for (uint32_t i = 0; i < work->count; i++) {
            const uint32_t *bounds = &graph->offsets[work->chosen[i]];
            for (uint32_t at = bounds[0], end = bounds[1]; at < end; at++)
                mail.parcels[graph->targets[at] & mask].count++;
        }
        mailing_lay_out(&mail, self->shards);
        self->kernel->loops->scatter(work, mail.parcels);
    }
    return mailing_close(&mail, opened, self, work->spread, out);
}

bool shard_send_changes(shard *self, const addressed *list, size_t count, double spread, post *out)
{
    unsigned bits = shard_bits(self->shards);
    uint32_t mask = (1U << bits) - 1;
    mailing mail;
    bool opened = mailing_open(&mail, self, count);
    if (opened) {
        for (size_t i = 0; i < count; i++)
            mail.parcels[list[i].target & mask].count++;
        mailing_lay_out(&mail, self->shards);
        for (size_t i = 0; i < count; i++)
            parcel_add(mail.parcels, bits, list[i].target, list[i].change);
    }
    return mailing_close(&mail, opened, self, spread, out);
}

/* ---- A turn. */

static bool sweep_and_send(shard *self, sweep *work, post *out)
{
    uint32_t pending = work->count;
    work->messages = allocate(self->graph.vertices, sizeof *work->messages);
    if (!work->messages)
        return false;
    self->kernel->loops->update(work, sample_threshold(self, work));
    self->pending = work->count < pending ? INFINITY : 0;
    work->spread -= self->loan;
    self->loan = 0;
    bool dense = self->graph.sections && work->edges > self->graph.edges / SCATTER_COST;
    bool sent = dense ? send_dense(self, work, out) : send_sparse(self, work, out);
    free(work->messages);
    return sent;
}

/* It takes enough steps to pay for filling the heap. */
static bool search_and_send(shard *self, sweep *work, post *out)
{
    search progress = {.shard = self->self, .steps = SEARCH_STEPS + (size_t)work->count};
    size_t room = progress.steps + self->graph.most_degree;
    progress.waiting.items = allocate(room + work->count, sizeof(queued));
    progress.ties = allocate(room, sizeof *progress.ties);
    progress.leaving = allocate(room, sizeof *progress.leaving);
    bool sent = progress.waiting.items && progress.ties && progress.leaving;
    if (sent) {
        self->kernel->loops->search(work, &progress);
        self->pending = progress.finished ? 0 : INFINITY;
        sent = shard_send_changes(self, progress.leaving, progress.leaving_count, 0, out);
    }
    free(progress.waiting.items);
    free(progress.ties);
    free(progress.leaving);
    return sent;
}

bool shard_sweep(shard *self, post *out)
{
    sweep work = {.given = self->given,
                  .graph = &self->graph,
                  .state = &self->state,
                  .chosen = allocate(self->graph.vertices, sizeof *work.chosen)};
    if (!work.chosen)
        return false;
    self->kernel->loops->find(&work);
    self->pending = work.change;
    bool swept = true;
    if (shard_has_work(self) || self->loan != 0) {
        swept = self->sweeper    ? self->sweeper->sweep(self->sweeper, self, &work, out)
                : self->searches ? search_and_send(self, &work, out)
                                 : sweep_and_send(self, &work, out);
        self->effort.rounds++;
        self->effort.updates += work.count;
        self->effort.messages += work.edges;
    } else {
        for (uint32_t i = 0; i < work.count; i++)
            self->state.stirred[work.chosen[i] / BLOCK_SIZE] = 1;
    }
    free(work.chosen);
    return swept;
}

void shard_absorb(shard *self, const message *batch)
{
    const loops *loop = self->kernel->loops;
    self->pending = INFINITY;
    if (batch->kind == MESSAGE_DENSE) {
        loop->absorb(self->state.changes, batch, self->peers[batch->from].slots.data,
                     index_size(self->graph.largest_shard));
        memset(self->state.stirred, 1, block_count(self->graph.vertices));
    } else {
        const uint32_t *indices = (uint32_t *)((double *)message_body(batch) + batch->count);
        loop->absorb(self->state.changes, batch, indices, sizeof *indices);
        for (uint32_t i = 0; i < batch->count; i++)
            self->state.stirred[indices[i] / BLOCK_SIZE] = 1;
    }
    if (batch->spread != 0)
        self->state.spread += batch->spread / (double)self->all_vertices;
}
