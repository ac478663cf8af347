#include "snapshot.h"

#include "channel.h"

static void count_own_state(shard *self)
{
    self->report = (census){.active = !shard_is_passive(self),
                            .rounding = self->rounding,
                            .edges = self->graph.edges,
                            .most_degree = self->graph.most_degree,
                            .rounds = self->effort.rounds - self->counted};
    self->counted = self->effort.rounds;
    if (!self->kernel->judge)
        return;
    self->kernel->loops->count(&self->graph, &self->state, &self->report);
    for (uint32_t to = 0; to < self->shards; to++)
        backlog_count(self, &self->peers[to].held, &self->report);
}

bool snapshot_mark(shard *self, const message *marker, post *out)
{
    if (self->markers++ == 0) {
        count_own_state(self);
        if (!post_to_all(out, (message){MESSAGE_MARKER, .from = self->self}, NULL, 0))
            return false;
    }
    if (marker->kind == MESSAGE_MARKER)
        self->peers[marker->from].marked = true;
    if (self->markers <= self->shards) /* the coordinator's counts too */
        return true;
    self->markers = 0;
    for (uint32_t from = 0; from < self->shards; from++)
        self->peers[from].marked = false;
    return post_copy(out, TO_COORDINATOR, (message){MESSAGE_REPORT, .from = self->self},
                     &self->report, sizeof self->report);
}

void snapshot_note_batch(shard *self, const message *batch)
{
    if (self->markers == 0 || self->peers[batch->from].marked)
        return;
    self->report.active = true;
    if (self->kernel->judge)
        count_in_transit(self, message_body(batch), batch->count, batch->spread, &self->report);
}
