#include "cluster.h"

#include "apps/graph/shard/storage.h"
#include "tests/support/test.h"

#include <stdlib.h>

typedef struct letter {
    struct letter *next;
    uint64_t due;
    size_t size;
    uint32_t sender, to;
    message header; /* its body follows */
} letter;

static message *draft(post *out, message header, size_t size)
{
    letter *blank = ((cluster *)out)->draft = calloc(1, sizeof *blank + size);
    if (!blank)
        return NULL;
    blank->size = sizeof header + size;
    blank->header = header;
    blank->header.shards = (uint16_t)out->shards;
    blank->header.rank = out->rank;
    return &blank->header;
}

static uint32_t rank_of(const cluster *self, uint32_t to)
{
    return to == TO_COORDINATOR ? 0 : (to >= TO_SCHEDULER ? to - TO_SCHEDULER : to) % self->ranks;
}

static void enqueue(link_queue *link, letter *sent)
{
    sent->next = NULL;
    *(link->first ? &link->last->next : &link->first) = sent;
    link->last = sent;
}

static bool send(post *out, uint32_t to)
{
    cluster *self = (cluster *)out;
    letter *sent = self->draft;
    uint32_t rank = rank_of(self, to), from = rank_of(self, self->running);
    sent->to = to;
    sent->sender = self->running;
    if (rank != from)
        sent->due = self->now + self->delay + (unsigned)rand_r(&self->seed) % (self->jitter + 1);
    if (is_batch(&sent->header) && ++self->batches[sent->header.from][to] > self->most_batches)
        self->most_batches++;
    enqueue(&self->links[rank][from], sent);
    return true;
}

static void deliver(cluster *self, const letter *arrived)
{
    const message *received = &arrived->header;
    uint32_t to = self->running = arrived->to;
    self->post.rank = (int)(to >= TO_SCHEDULER ? to - TO_SCHEDULER : rank_of(self, to));
    if (is_batch(received))
        self->batches[received->from][to]--;
    if (to >= TO_SCHEDULER)
        assert_true(
            scheduler_receive(&self->schedulers[to - TO_SCHEDULER], received, 1, &self->post));
    else if (to == TO_COORDINATOR)
        self->failed |= !coordinator_receive(&self->coordinator, self->kernel, &self->given,
                                             received, &self->post);
    else if (self->shards[to].phase != SHARD_DONE)
        assert_true(shard_receive(&self->shards[to], received, arrived->size, &self->post));
    else
        assert_int_equal(received->kind, MESSAGE_CREDIT);
}

/* Delivers what is due on a link, up to a turn. */
static void drain(cluster *self, link_queue *link)
{
    const letter *last = link->last;
    for (bool more = true; more && link->first && link->first->due <= self->now;) {
        letter *next = link->first;
        link->first = next->next;
        more = next != last && next->header.kind != MESSAGE_TURN;
        deliver(self, next);
        free(next);
    }
}

static bool all_reached(const cluster *self, shard_phase phase)
{
    for (uint32_t i = 0; i < self->shard_count; i++)
        if (self->shards[i].phase < phase)
            return false;
    return true;
}

bool cluster_tick(cluster *self)
{
    self->now++;
    for (uint32_t rank = 0; rank < self->ranks; rank++)
        for (uint32_t from = 0; from < self->ranks && !self->stopped[rank]; from++)
            drain(self, &self->links[rank][from]);
    return !self->failed && !all_reached(self, SHARD_DONE);
}

void cluster_load(cluster *self, const uint64_t *ends, const double *weights, size_t edges,
                  partition method)
{
    self->post = (post){draft, send, .shards = self->shard_count};
    for (uint32_t i = 0; i < self->shard_count; i++)
        assert_true(
            shard_create(&self->shards[i], self->kernel, &self->given, i, self->shard_count));
    dealer loader = {self->shard_count, method, .undirected = self->kernel->undirected};
    weir_error error;
    assert_true(deal_edges(&loader, ends, weights, edges, &self->post));
    assert_true(deal_finish(&loader, &self->post, &error));
    dealer_clear(&loader);
    while (!all_reached(self, SHARD_RUNNING))
        cluster_tick(self);
}

static bool append(void *bytes, void *data, size_t size)
{
    return buffer_append(bytes, data, size);
}

static bool consume(void *stream, void *data, size_t size)
{
    buffer *rest = stream;
    assert_true(size <= rest->size);
    memcpy(data, rest->data, size);
    *rest = (buffer){(char *)rest->data + size, .size = rest->size - size};
    return true;
}

static void archive_all(cluster *self, archive *file)
{
    archive_open(file);
    for (uint32_t i = 0; i < self->shard_count; i++)
        shard_archive(&self->shards[i], file);
    for (uint32_t i = 0; i < MOST_RANKS; i++)
        scheduler_archive(&self->schedulers[i], file);
    coordinator_archive(&self->coordinator, file);
    assert_null(file->fault);
}

static void change_ranks(cluster *self, uint32_t ranks)
{
    link_queue before[MOST_RANKS * MOST_RANKS];
    memcpy(before, self->links, sizeof before);
    memset(self->links, 0, sizeof before);
    self->ranks = ranks;
    for (size_t i = 0; i < COUNT(before); i++) {
        for (letter *each = before[i].first, *next; each; each = next) {
            next = each->next;
            enqueue(&self->links[rank_of(self, each->to)][rank_of(self, each->sender)], each);
        }
    }
}

void cluster_checkpoint(cluster *self, uint32_t ranks)
{
    for (uint32_t i = 0; i < self->shard_count; i++)
        if (self->shards[i].phase == SHARD_DONE)
            return; /* its values would have gone on to `collect` */
    buffer saved = {0};
    archive_all(self, &(archive){append, &saved, .loading = false});
    if (ranks) {
        for (uint32_t i = 0; i < self->shard_count; i++) {
            shard_clear(&self->shards[i]);
            self->shards[i] = (shard){.kernel = self->kernel, .given = &self->given};
        }
        memset(self->schedulers, 0, sizeof self->schedulers);
        self->coordinator = (coordinator){0};
        buffer rest = saved;
        archive_all(self, &(archive){consume, &rest, .loading = true});
        assert_int_equal(rest.size, 0);
        if (ranks != self->ranks)
            change_ranks(self, ranks);
    }
    buffer_clear(&saved);
}

void cluster_finish(cluster *self, double *values)
{
    for (shard *each = self->shards; each < self->shards + self->shard_count; each++) {
        for (uint32_t index = 0; values && index < each->graph.vertices; index++)
            values[each->ids[index]] = shard_value(each, index);
        shard_clear(each);
    }
    for (uint32_t i = 0; i < MOST_RANKS * MOST_RANKS; i++) {
        for (letter *left = self->links[i / MOST_RANKS][i % MOST_RANKS].first, *next; left;
             left = next) {
            next = left->next;
            free(left);
        }
    }
}
