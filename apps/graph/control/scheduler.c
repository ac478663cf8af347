#include "scheduler.h"

static void remove_at(shard_list *list, uint32_t position)
{
    list->count--;
    memmove(&list->shards[position], &list->shards[position + 1],
            (list->count - position) * sizeof *list->shards);
}

/* There may be more turns than free workers. No shard then overtakes one whose turn came first. */
static bool would_overtake(const scheduler *self, uint16_t shard)
{
    return self->running.count && self->last_turn[self->running.shards[0]] < self->last_turn[shard];
}

bool scheduler_receive(scheduler *self, const message *received, uint32_t workers, post *out)
{
    shard_list *waiting = &self->waiting, *running = &self->running;
    for (uint32_t i = 0; i < running->count; i++)
        if (running->shards[i] == received->from)
            remove_at(running, i);
    if (received->kind == MESSAGE_ASK)
        waiting->shards[waiting->count++] = received->from;
    for (uint32_t i = 0; i < waiting->count && running->count < workers;) {
        uint16_t shard = waiting->shards[i];
        if (would_overtake(self, shard)) {
            i++;
            continue;
        }
        remove_at(waiting, i);
        running->shards[running->count++] = shard;
        self->last_turn[shard] = ++self->turns;
        if (!post_copy(out, shard, (message){.kind = MESSAGE_TURN}, NULL, 0))
            return false;
    }
    return true;
}
