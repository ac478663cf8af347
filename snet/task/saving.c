/* The instances of a box on their way to another rank.
 *
 * Their number comes first, and then each one's keys, extras and state. A small plain state is only
 * its bytes. Any other is a series of chunks, each after a word with twice its size, plus 1 if
 * another follows. Such a chunk ends its piece, and otherwise pieces end between instances. Scratch
 * is made again when it is next needed, so only the keys travel, and only if a `finish` is owed.
 *
 * weir_save and weir_load must not switch threads. So `save` waits for the link only if the task
 * has a thread to itself. `load` never waits: it is called when all of its instance has arrived,
 * and therefore after `destroy` at the old home. */
#include "base/huge_pages.h"
#include "snet/task/call.h"
#include "snet/task/extras.h"
#include "snet/task/pieces.h"
#include "snet/task/snapshot.h"

#include <string.h>
#include <sys/mman.h>

enum {
    RETURNED_BYTES = 2 << 20, /* at a time: a huge page, and so whole pages of any size */
    PREFETCHED = 128, /* instances, which lie in memory in another order than they are packed in */
    MOST_RESERVED = 1 << 24 /* instances, on the word of another rank */
};

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool is_small_and_plain(const weir_box_spec *box)
{
    return !box->save && box->state_size <= SNET_PIECE_BYTES;
}

/* ---- Saving */

static void open_chunk(weir_call *call)
{
    call->chunk_header = call->saved->end;
    call->chunk_size = 0;
    base_put(call->saved, 0);
}

static void close_chunk(weir_call *call, bool more)
{
    if (!call->saved->failed)
        call->saved->data[call->chunk_header] = 2 * call->chunk_size + more;
}

/* The bytes run on from one call to the next, so the last word may be part full. */
static void add_to_chunk(weir_call *call, const char *data, size_t size)
{
    size_t spare = -call->chunk_size % 8, first = least(spare, size);
    if (first)
        memcpy((char *)(call->saved->data + call->saved->end) - spare, data, first);
    base_put_bytes(call->saved, data + first, size - first);
    call->chunk_size += size;
}

static int ship_chunk(weir_call *call)
{
    struct snet_task *task = snet_call_enter(call);
    bool good = snet_ship_piece(task, call->saved) &&
                (!lpel_has_own_thread(&task->lpel) || snet_await_shipping(task));
    open_chunk(call);
    return snet_call_leave(call, good);
}

int weir_save(weir_call *call, const void *data, size_t size)
{
    if (call->saving_tape) {
        snet_tape_put(call->saving_tape, data, size);
        return WEIR_OK;
    }
    if (!call->saved)
        return weir_fail(call, "weir_save may be used only in `save`");
    for (size_t done = 0, part; done < size && !call->saved->failed; done += part) {
        if (call->chunk_size == SNET_PIECE_BYTES) {
            close_chunk(call, true);
            if (ship_chunk(call) != WEIR_OK)
                return WEIR_FAILED;
        }
        part = least(size - done, SNET_PIECE_BYTES - call->chunk_size);
        add_to_chunk(call, (const char *)data + done, part);
    }
    return call->saved->failed ? weir_fail(call, "out of memory") : WEIR_OK;
}

/* Giving back the pages of a large state takes a while, and so is done as they leave and not after.
 * Returns where to go on from. */
static char *give_back(char *from, const char *end)
{
    from += -(uintptr_t)from % RETURNED_BYTES;
    if (end - from < RETURNED_BYTES)
        return from;
    madvise(from, RETURNED_BYTES, MADV_DONTNEED);
    return from + RETURNED_BYTES;
}

static int save_plain(weir_call *call)
{
    size_t size = snet_spec_of(call->task)->state_size;
    int status = WEIR_OK;
    char *kept = call->state;
    for (size_t done = 0; done < size && status == WEIR_OK; done += SNET_PIECE_BYTES) {
        kept = give_back(kept, (char *)call->state + done);
        if (done) /* unlike a box's own `save`, this may switch */
            status = snet_call_leave(call, snet_await_shipping(snet_call_enter(call)));
        if (status == WEIR_OK)
            status =
                weir_save(call, (char *)call->state + done, least(size - done, SNET_PIECE_BYTES));
    }
    return status;
}

static bool save_instance(struct snet_task *task, void *state, struct base_words *bytes)
{
    const weir_box_spec *box = snet_spec_of(task);
    if (bytes->end * sizeof *bytes->data >= SNET_PIECE_BYTES &&
        !(snet_ship_piece(task, bytes) && snet_await_shipping(task)))
        return false;
    base_put_bytes(bytes, snet_keys_of(&task->instances, state),
                   task->vertex->key_count * sizeof(uint64_t));
    snet_put_extras(task, state, snet_common_origin(task), bytes);
    if (box->flags & WEIR_SCRATCH)
        return true;
    if (is_small_and_plain(box)) {
        base_put_bytes(bytes, state, box->state_size);
        return true;
    }
    weir_call call = {.task = task, .state = state, .saved = bytes};
    open_chunk(&call);
    bool good = snet_invoke(&call, box->save ? box->save : save_plain);
    close_chunk(&call, false);
    return good;
}

/* Each instance is destroyed before the last of its bytes leave, and so before it is loaded. */
bool snet_box_pack(struct snet_task *task, struct snet_parcel *parcel)
{
    const weir_box_spec *box = snet_spec_of(task);
    struct snet_instances *instances = &task->instances;
    size_t count = (box->flags & WEIR_SCRATCH) && !task->vertex->finishes ? 0 : instances->count;
    base_put(&parcel->bytes, count);
    if (!count)
        return true;
    if (box->save) /* nothing tells how long that will take */
        lpel_step_aside(&task->lpel);

    bool good = true;
    void *states[PREFETCHED];
    for (size_t cursor = 0;
         (count = snet_next_instances(instances, &cursor, states, PREFETCHED));) {
        for (size_t i = 0; i < count; i++) {
            good = good && save_instance(task, states[i], &parcel->bytes);
            if (box->destroy)
                box->destroy(states[i], box->context);
        }
    }
    snet_instances_clear(instances);
    return good;
}

/* ---- Loading */

struct chunk {
    const char *data;
    size_t size;
    bool more; /* another follows */
};

static struct chunk read_chunk(struct snet_task *task, struct base_reader *bytes)
{
    if (!bytes->left)
        snet_next_piece(task, bytes);
    uint64_t header = base_get(bytes);
    const char *data = base_get_bytes(bytes, header / 2);
    bytes->failed |= header % 2 && bytes->left;
    return bytes->failed ? (struct chunk){0} : (struct chunk){data, header / 2, header % 2};
}

int weir_load(weir_call *call, void *data, size_t size)
{
    if (!call->loading)
        return weir_fail(call, "weir_load may be used only in `load`");
    if (size > call->unread)
        return weir_fail(call, "load asks for %zu bytes, but %zu of those saved are left", size,
                         call->unread);
    base_ask_for_huge_pages(data, size);
    snet_tape_get(call->loading, data, size);
    call->unread -= size;
    return WEIR_OK;
}

/* The pieces are copied as they come, since they are small and their memory is then used again. */
static bool load_saved(struct snet_task *task, void *state, struct base_reader *bytes)
{
    struct snet_tape tape = {0};
    struct chunk chunk = read_chunk(task, bytes);
    snet_tape_put(&tape, chunk.data, chunk.size);
    while (chunk.more && !bytes->failed) {
        chunk = read_chunk(task, bytes);
        bytes->failed |= !chunk.size; /* only the first may be empty */
        snet_tape_put(&tape, chunk.data, chunk.size);
    }
    bool good = bytes->failed ||
                (tape.failed ? snet_task_no_memory(task) : snet_load_state(task, state, &tape, 0));
    snet_tape_free(&tape);
    return good;
}

static void load_plain(struct snet_task *task, char *state, struct base_reader *bytes)
{
    size_t size = snet_spec_of(task)->state_size, done = 0;
    base_ask_for_huge_pages(state, size);
    for (struct chunk chunk = {.more = true}; chunk.more; done += chunk.size) {
        chunk = read_chunk(task, bytes);
        if ((bytes->failed |= chunk.size > size - done))
            return;
        memcpy(state + done, chunk.data, chunk.size);
    }
    bytes->failed |= done != size;
}

/* Malformed bytes are left for the caller to report. */
static bool load_instance(struct snet_task *task, struct base_reader *bytes)
{
    const weir_box_spec *box = snet_spec_of(task);
    size_t key_size = task->vertex->key_count * sizeof(uint64_t);
    if (!bytes->left && key_size)
        snet_next_piece(task, bytes);
    const uint64_t *keys = base_get_bytes(bytes, key_size);
    if (bytes->failed)
        return true;
    void *state = snet_add_instance(task, keys);
    if (!state || !snet_get_extras(task, state, snet_common_origin(task), bytes))
        return false;
    if (box->flags & WEIR_SCRATCH)
        return bytes->failed || snet_create_state(task, state);
    if (box->load)
        return load_saved(task, state, bytes);
    if (is_small_and_plain(box)) {
        const void *saved = base_get_bytes(bytes, box->state_size);
        if (!bytes->failed)
            memcpy(state, saved, box->state_size);
    } else {
        load_plain(task, state, bytes);
    }
    return true;
}

bool snet_box_unpack(struct snet_task *task, struct base_reader *bytes, struct base_words *records)
{
    (void)records;
    uint64_t count = base_get(bytes);
    if ((bytes->failed |= count > 1 && !task->vertex->key_count)) /* each may take no bytes */
        return true;
    /* They come in the order of their hashes, and would crowd together in a smaller index. */
    size_t most = snet_has_last_piece(task) ? bytes->left : MOST_RESERVED;
    if (count && !snet_instances_reserve(&task->instances, least(count, most)))
        return snet_task_no_memory(task);
    base_ask_for_huge_pages(task->instances.slots,
                            task->instances.mask * sizeof *task->instances.slots);
    for (; count > 0 && !bytes->failed; count--)
        if (!load_instance(task, bytes))
            return false;
    return true;
}
