#include "snet/task/relay.h"

#include "base/clock.h"
#include "base/error.h"
#include "lpel/io.h"

#include <stdlib.h>
#include <string.h>

enum {
    BLOCK_SIZE = 64 << 10,
    MOST_UNWRITTEN = 4 << 20, /* as much as a stream has on its way to another rank */
    RETRY_TIME = 200 * BASE_US
};

/* The bytes of one or more whole calls. */
struct snet_print {
    struct snet_print *next;
    int from;
    size_t size, capacity;
    char bytes[];
};

static bool add(struct snet_relay *relay, int from, const void *data, size_t size)
{
    pthread_mutex_lock(&relay->mutex);
    struct snet_print *block = relay->last;
    if (!block || block->from != from || block->capacity - block->size < size) {
        size_t capacity = relay->output || size > BLOCK_SIZE ? size : BLOCK_SIZE;
        if ((block = malloc(sizeof *block + capacity))) {
            *block = (struct snet_print){.from = from, .capacity = capacity};
            *(relay->last ? &relay->last->next : &relay->first) = block;
            relay->last = block;
        }
    }
    if (block) {
        memcpy(block->bytes + block->size, data, size);
        block->size += size;
        lpel_bump(&relay->gathered, size);
        lpel_poke(&relay->any, true);
    }
    pthread_mutex_unlock(&relay->mutex);
    if (!block)
        snet_fail(relay->core, "out of memory");
    return block;
}

/* Whoever must see a block has synchronised with its writer through a stream or a wake. */
static struct snet_print *take_all(struct snet_relay *relay)
{
    if (!lpel_peek(&relay->any))
        return NULL;
    pthread_mutex_lock(&relay->mutex);
    struct snet_print *first = relay->first;
    relay->first = relay->last = NULL;
    lpel_poke(&relay->any, false);
    pthread_mutex_unlock(&relay->mutex);
    return first;
}

static struct snet_print *free_block(struct snet_print *block)
{
    struct snet_print *next = block->next;
    free(block);
    return next;
}

/* ---- Rank 0 */

/* For the task that has the output. */
static bool write_queue(struct snet_relay *relay, struct lpel_task *task)
{
    bool good = true;
    for (struct snet_print *block = take_all(relay); block; block = free_block(block)) {
        good = good && snet_output_append(relay->output, task, block->bytes, block->size);
        atomic_fetch_add(&relay->written[block->from], block->size);
        atomic_store(&relay->has_news, true);
        lpel_conductor_nudge(relay->core->pool);
    }
    return good;
}

static bool print_here(struct snet_relay *relay, struct lpel_task *task, const void *data,
                       size_t size)
{
    if (!snet_output_take(relay->output, task))
        return false;
    bool good = write_queue(relay, task) && snet_output_append(relay->output, task, data, size);
    snet_output_give_back(relay->output);
    return good;
}

static void run_printer(struct lpel_task *task)
{
    struct snet_relay *relay = (void *)((char *)task - offsetof(struct snet_relay, printer));
    if (lpel_peek(&relay->any) && print_here(relay, task, NULL, 0))
        snet_output_pause(relay->output, task);
}

static void on_print(void *module, struct snet_incoming *message)
{
    struct snet_relay *relay = module;
    uint64_t size = base_get(&message->words);
    const void *bytes = base_get_bytes(&message->words, size);
    if (!(message->words.failed |= !relay->output) && add(relay, message->from, bytes, size))
        lpel_wake(&relay->printer, NULL);
}

static bool announce(struct snet_relay *relay)
{
    struct snet_core *core = relay->core;
    if (!lpel_peek(&relay->has_news) || !atomic_exchange(&relay->has_news, false))
        return false;
    for (int from = 1; from < core->ranks; from++) {
        uint64_t written = atomic_load(&relay->written[from]);
        if (written == relay->announced[from])
            continue;
        struct base_words *message = snet_begin(core, SNET_WRITTEN);
        base_put(message, from);
        base_put(message, relay->announced[from] = written);
        for (int rank = 1; rank < core->ranks; rank++)
            snet_send(core, rank);
    }
    return true;
}

/* ---- The other ranks */

static bool print_from_afar(struct snet_relay *relay, struct lpel_task *task, const void *data,
                            size_t size)
{
    const _Atomic uint64_t *written = &relay->written[relay->core->rank];
    while ((int64_t)(lpel_peek(&relay->gathered) - lpel_peek(written)) > MOST_UNWRITTEN)
        if (lpel_sleep(task, RETRY_TIME) != 0)
            return false;
    if (size && !add(relay, relay->core->rank, data, size))
        return false;
    lpel_conductor_nudge(relay->core->pool);
    return !lpel_cancelled(task);
}

static bool forward(struct snet_relay *relay)
{
    struct snet_core *core = relay->core;
    struct snet_print *block = take_all(relay);
    if (!block)
        return false;
    for (; block; block = free_block(block)) {
        struct base_words *message = snet_begin(core, SNET_PRINT);
        base_put(message, block->size);
        base_put_bytes(message, block->bytes, block->size);
        snet_send(core, 0);
        relay->sent += block->size;
    }
    base_put(snet_begin(core, SNET_BARRIER), relay->sent);
    for (int rank = 1; rank < core->ranks; rank++)
        if (rank != core->rank)
            snet_send(core, rank);
    return true;
}

static void on_barrier(void *module, struct snet_incoming *message)
{
    struct snet_relay *relay = module;
    uint64_t sent = base_get(&message->words);
    message->words.failed |= relay->output || message->words.left;
    message->early = !message->words.failed && sent > atomic_load(&relay->written[message->from]);
}

static void on_written(void *module, struct snet_incoming *message)
{
    struct snet_relay *relay = module;
    uint64_t from = base_get_below(&message->words, relay->core->ranks);
    uint64_t written = base_get(&message->words);
    if (!(message->words.failed |= message->from != 0))
        atomic_store(&relay->written[from], written);
}

/* ---- Every rank */

bool snet_print(struct snet_relay *relay, struct lpel_task *task, const void *data, size_t size)
{
    return (relay->output ? print_here : print_from_afar)(relay, task, data, size);
}

bool snet_send_prints(struct snet_relay *relay)
{
    return relay->output ? announce(relay) : forward(relay);
}

int snet_relay_open(struct snet_relay *relay, struct snet_core *core, struct snet_output *output,
                    weir_error *error)
{
    relay->core = core;
    relay->output = output;
    pthread_mutex_init(&relay->mutex, NULL);
    relay->written = calloc(core->ranks, sizeof *relay->written);
    relay->announced = calloc(core->ranks, sizeof *relay->announced);
    if (!relay->written || !relay->announced)
        return base_no_memory(error);
    relay->printer.run = run_printer;
    relay->printer.name = "printer";
    if (output)
        lpel_task_add(core->pool, &relay->printer);
    snet_handle(core, SNET_PRINT, on_print, relay);
    snet_handle(core, SNET_BARRIER, on_barrier, relay);
    snet_handle(core, SNET_WRITTEN, on_written, relay);
    return WEIR_OK;
}

void snet_relay_free(struct snet_relay *relay)
{
    if (!relay->core)
        return;
    while (relay->first)
        relay->first = free_block(relay->first);
    free((void *)relay->written);
    free(relay->announced);
    pthread_mutex_destroy(&relay->mutex);
}
