#include "snet/task/instances.h"

#include "base/clamp.h"
#include "base/huge_pages.h"
#include "base/random.h"
#include "lpel/sync.h"
#include "snet/task/deadlines.h"

#include <stdlib.h>
#include <string.h>

enum {
    ALIGNMENT = 16,
    BLOCK_SIZE = 64 << 10,
    LEAST_GROWTH = 4, /* a block adds one part in this many, and so large ones get huge pages */
    CACHED_INSTANCES = 64, /* so few are probably in the cache already */
    CACHED_FIELD_KEYS = 8, /* fewer, as finding each takes one more miss */
    PREFETCHED = 256,      /* more records than a batch has */
    PREFETCHED_BYTES = 3 * LPEL_CACHE_LINE
};

struct snet_instance_block {
    struct snet_instance_block *next;
};

/* ---- The index */

static inline uint64_t hash_of(const struct snet_instances *instances, const uint64_t *keys)
{
    uint64_t hash = 0;
    for (uint32_t i = 0; i < instances->vertex->key_count; i++)
        hash = base_mix(hash + keys[i] + 1);
    return hash;
}

/* The next slot from `at` on that is free or has this hash. */
static inline size_t probe(const struct snet_instances *instances, uint64_t hash, size_t at)
{
    const struct snet_index_slot *slots = instances->slots;
    for (at &= instances->mask; slots[at].state && slots[at].hash != hash;)
        at = (at + 1) & instances->mask;
    return at;
}

static bool has_fields(const struct snet_instances *instances, void *state, const uint64_t *fields)
{
    for (uint32_t i = 0; i < instances->vertex->field_keys; i++) {
        const weir_field *own = snet_field_in(snet_key_fields_of(instances, state)[i]);
        const weir_field *sought = snet_field_in(fields[i]);
        if (own->size != sought->size || memcmp(own->data, sought->data, own->size) != 0)
            return false;
    }
    return true;
}

/* Out of line, so that a search by words alone calls nothing. */
__attribute__((noinline)) static void *find_by_fields(const struct snet_instances *instances,
                                                      const uint64_t *keys)
{
    uint64_t hash = hash_of(instances, keys);
    uint32_t count = instances->vertex->key_count;
    for (size_t at = probe(instances, hash, hash);; at = probe(instances, hash, at + 1)) {
        void *state = instances->slots[at].state;
        uint32_t same = 0;
        while (state && same < count && snet_keys_of(instances, state)[same] == keys[same])
            same++;
        if (!state || (same == count && has_fields(instances, state, keys + count)))
            return state;
    }
}

void *snet_instance_find(const struct snet_instances *instances, const uint64_t *keys)
{
    if (!instances->slots)
        return NULL;
    if (instances->vertex->field_keys)
        return find_by_fields(instances, keys);
    uint64_t hash = hash_of(instances, keys);
    uint32_t count = instances->vertex->key_count, same = 0;
    for (size_t at = probe(instances, hash, hash);; at = probe(instances, hash, at + 1)) {
        void *state = instances->slots[at].state;
        for (same = 0; state && same < count && ((uint64_t *)state - count)[same] == keys[same];)
            same++;
        if (!state || same == count)
            return state;
    }
}

/* For one that is in `order`. */
static bool has_ended(const struct snet_instances *instances, void *state)
{
    if (!instances->ended)
        return false;
    size_t at = hash_of(instances, snet_keys_of(instances, state)) & instances->mask;
    while (instances->slots[at].state && instances->slots[at].state != state)
        at = (at + 1) & instances->mask;
    return !instances->slots[at].state;
}

static void enter(struct snet_instances *instances, struct snet_index_slot slot)
{
    size_t at = slot.hash & instances->mask;
    while (instances->slots[at].state)
        at = (at + 1) & instances->mask;
    instances->slots[at] = slot;
}

static bool is_crowded(size_t slots, size_t count)
{
    return 4 * count > 3 * slots;
}

bool snet_instances_reserve(struct snet_instances *instances, size_t count)
{
    struct snet_index_slot *old = instances->slots;
    size_t old_size = old ? instances->mask + 1 : 0, size = old ? old_size : 2;
    while (is_crowded(size, count))
        size *= 2;
    if (size == old_size)
        return true;
    struct snet_index_slot *slots = calloc(size, sizeof *slots);
    if (!slots)
        return false;
    instances->slots = slots;
    instances->mask = size - 1;
    for (size_t i = 0; i < old_size; i++)
        if (old[i].state)
            enter(instances, old[i]);
    free(old);
    return true;
}

/* Moves up those that would otherwise be cut off from their first slots. */
static void strike_out(struct snet_instances *instances, void *state)
{
    struct snet_index_slot *slots = instances->slots;
    size_t mask = instances->mask, gap = hash_of(instances, snet_keys_of(instances, state)) & mask;
    while (slots[gap].state != state)
        gap = (gap + 1) & mask;
    for (size_t at = (gap + 1) & mask; slots[at].state; at = (at + 1) & mask)
        if (((at - slots[at].hash) & mask) >= ((at - gap) & mask)) {
            slots[gap] = slots[at];
            gap = at;
        }
    slots[gap].state = NULL;
}

/* What an instance has before its state. */
static size_t head_size(const struct snet_vertex *vertex)
{
    return (vertex->key_count + vertex->field_keys) * sizeof(uint64_t) +
           vertex->has_timer * sizeof(struct snet_deadline);
}

static void prefetch_state(const struct snet_instances *instances, const char *state)
{
    size_t key_size = head_size(instances->vertex);
    int64_t reach = base_min((int64_t)(key_size + instances->state_size), PREFETCHED_BYTES);
    for (int64_t at = 0; state && at < reach + LPEL_CACHE_LINE - 1; at += LPEL_CACHE_LINE)
        lpel_prefetch_for_writing(state - key_size + base_min(at, reach - 1));
}

/* All the misses of one pass overlap: first those in the index, then those on the states, and
 * then those on the bytes of their keys. */
void snet_prefetch_instances(const struct snet_instances *instances, const uint64_t *records,
                             size_t words)
{
    const struct snet_vertex *vertex = instances->vertex;
    if (instances->count <= (vertex->field_keys ? CACHED_FIELD_KEYS : CACHED_INSTANCES))
        return;
    uint64_t hashes[PREFETCHED], keys[SNET_MAX_NESTING];
    size_t count = 0;
    for (size_t at = 0; at < words && count < PREFETCHED; count++) {
        snet_keys_from_frames(vertex, records + at + 1, keys);
        hashes[count] = hash_of(instances, keys);
        lpel_prefetch_for_writing(&instances->slots[hashes[count] & instances->mask]);
        at += snet_record_words(records + at, vertex->frames);
    }
    for (size_t i = 0; i < count; i++)
        prefetch_state(instances, instances->slots[probe(instances, hashes[i], hashes[i])].state);
    for (size_t i = 0; vertex->field_keys && i < count; i++) {
        void *state = instances->slots[probe(instances, hashes[i], hashes[i])].state;
        if (state)
            snet_prefetch_field(
                snet_field_in(snet_key_fields_of(instances, state)[vertex->field_keys - 1]));
    }
}

/* ---- Memory */

static size_t aligned(size_t size)
{
    return (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

/* The room for a state is never less than a word, which links those that are unused. */
static void *allocate(struct snet_instances *instances)
{
    size_t state_size = instances->state_size ? instances->state_size : 1;
    void *state = instances->unused;
    if (state) {
        instances->unused = *(void **)state;
        return memset(state, 0, state_size);
    }
    size_t key_size = head_size(instances->vertex);
    size_t stride = aligned(key_size + state_size);
    if (!instances->uncut) {
        size_t count = base_clamp((int64_t)instances->count, 1, 1 + BLOCK_SIZE / stride);
        count = base_max(count, instances->count / LEAST_GROWTH);
        size_t head = aligned(sizeof(struct snet_instance_block) + key_size);
        struct snet_instance_block *block = calloc(1, head - key_size + count * stride);
        if (!block)
            return NULL;
        base_ask_for_huge_pages(block, count * stride);
        block->next = instances->blocks;
        instances->blocks = block;
        instances->last_cut = (char *)block + head - stride;
        instances->uncut = count;
    }
    instances->uncut--;
    return instances->last_cut += stride;
}

static void recycle(struct snet_instances *instances, void *state)
{
    *(void **)state = instances->unused;
    instances->unused = state;
}

/* Leaves them as zeros, as they are in a new instance. */
static void drop_extras(struct snet_instances *instances, void *state)
{
    uint64_t *fields = snet_key_fields_of(instances, state);
    for (uint32_t i = 0; i < instances->vertex->field_keys; i++) {
        weir_field_release(snet_field_in(fields[i]));
        fields[i] = 0;
    }
    if (instances->vertex->has_timer)
        snet_cancel_deadline(instances, state);
}

void snet_instances_clear(struct snet_instances *instances)
{
    size_t cursor = 0;
    for (void *state;
         instances->vertex->field_keys && (state = snet_next_instance(instances, &cursor));)
        drop_extras(instances, state);
    base_words_free(&instances->deadlines);
    for (struct snet_instance_block *block; (block = instances->blocks); free(block))
        instances->blocks = block->next;
    free(instances->slots);
    base_words_free(&instances->order);
    *instances =
        (struct snet_instances){.vertex = instances->vertex, .state_size = instances->state_size};
}

/* ---- The order of finishing */

static bool is_shallower(const struct snet_instances *instances, uint64_t a, uint64_t b)
{
    const struct snet_vertex *vertex = instances->vertex;
    const uint64_t *left = snet_keys_of(instances, (void *)(uintptr_t)a);
    const uint64_t *right = snet_keys_of(instances, (void *)(uintptr_t)b);
    for (uint32_t i = 0; i < vertex->key_count; i++)
        if (left[i] != right[i] && vertex->keys[i]->term->kind == SNET_STAR)
            return left[i] < right[i];
    return false;
}

/* `at` is the number that are in order already. */
static void add_to_order(struct snet_instances *instances, size_t at, uint64_t state)
{
    uint64_t *heap = base_words_front(&instances->order);
    for (;
         instances->vertex->in_star && at > 0 && is_shallower(instances, state, heap[(at - 1) / 2]);
         at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = state;
}

static void remove_top(struct snet_instances *instances)
{
    uint64_t *heap = instances->order.data, last = heap[--instances->order.end];
    size_t at = 0, count = instances->order.end;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && is_shallower(instances, heap[child + 1], heap[child]);
        if (!is_shallower(instances, heap[child], last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
}

static void drop_first(struct snet_instances *instances)
{
    if (instances->vertex->in_star)
        remove_top(instances);
    else
        instances->order.first++;
}

/* An instance does not know its place in the order, which would cost every one a word. So one that
 * is removed stays there until it comes to the front, or such ones are the majority. */
static void sweep_order(struct snet_instances *instances)
{
    struct base_words *order = &instances->order;
    if (instances->ended > instances->count) {
        size_t kept = 0;
        for (size_t i = order->first; i < order->end; i++)
            if (has_ended(instances, (void *)(uintptr_t)order->data[i]))
                recycle(instances, (void *)(uintptr_t)order->data[i]);
            else
                add_to_order(instances, kept++, order->data[i]);
        order->end = order->first + kept;
        instances->ended = 0;
    }
    for (; instances->ended && has_ended(instances, snet_first_instance(instances));
         instances->ended--) {
        void *state = snet_first_instance(instances);
        drop_first(instances);
        recycle(instances, state);
    }
}

/* ---- All three together */

void *snet_instance_add(struct snet_instances *instances, const uint64_t *keys)
{
    const struct snet_vertex *vertex = instances->vertex;
    bool crowded = !instances->slots || is_crowded(instances->mask + 1, instances->count + 1);
    if (instances->state_size > PTRDIFF_MAX / 2 ||
        (crowded && !snet_instances_reserve(instances, instances->count + 1)))
        return NULL;
    void *state = allocate(instances);
    if (!state || (vertex->finishes && !base_words_extend(&instances->order, 1)))
        return NULL;
    base_copy_words(snet_keys_of(instances, state), keys, vertex->key_count);
    enter(instances, (struct snet_index_slot){hash_of(instances, keys), state});
    if (vertex->finishes)
        add_to_order(instances, instances->count + instances->ended, (uintptr_t)state);
    instances->count++;
    return state;
}

void snet_instance_remove(struct snet_instances *instances, void *state)
{
    drop_extras(instances, state);
    strike_out(instances, state);
    instances->count--;
    if (instances->vertex->finishes) {
        instances->ended++;
        sweep_order(instances);
    } else {
        recycle(instances, state);
    }
}

void snet_remove_first_instance(struct snet_instances *instances)
{
    void *state = snet_first_instance(instances);
    drop_extras(instances, state);
    drop_first(instances);
    if (instances->vertex->in_star) { /* otherwise all go together, so the index can be left */
        strike_out(instances, state);
        recycle(instances, state);
    }
    if (!--instances->count)
        snet_instances_clear(instances);
    else if (instances->ended)
        sweep_order(instances);
}

void *snet_next_instance(const struct snet_instances *instances, size_t *cursor)
{
    if (instances->vertex->finishes) {
        while (*cursor < base_words_count(&instances->order)) {
            void *state = (void *)(uintptr_t)base_words_front(&instances->order)[(*cursor)++];
            if (!has_ended(instances, state))
                return state;
        }
        return NULL;
    }
    void *state = NULL;
    while (!state && instances->slots && *cursor <= instances->mask)
        state = instances->slots[(*cursor)++].state;
    return state;
}

size_t snet_next_instances(const struct snet_instances *instances, size_t *cursor, void **states,
                           size_t most)
{
    size_t count = 0;
    if (instances->vertex->finishes)
        while (count < most && (states[count] = snet_next_instance(instances, cursor)))
            count++;
    else /* without a branch, as about half of the slots are free */
        while (count < most && instances->slots && *cursor <= instances->mask) {
            void *state = states[count] = instances->slots[(*cursor)++].state;
            count += state != NULL;
        }
    for (size_t i = 0; i < count; i++)
        prefetch_state(instances, states[i]);
    return count;
}
