#include "snet/store/store.h"

#include "base/error.h"
#include "snet/store/job.h"
#include "snet/task/snapshot.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { PIECE_WORDS = sizeof(struct snet_store_piece) / sizeof(uint64_t) };

static void do_chore(struct lpel_task *self)
{
    struct snet_store *store = (struct snet_store *)self;
    void (*chore)(struct snet_store *) = atomic_exchange(&store->chore, NULL);
    if (!chore)
        return;
    chore(store);
    atomic_store(&store->done, true);
    lpel_conductor_kick(store->core->pool);
}

void snet_store_start(struct snet_store *store, void (*chore)(struct snet_store *))
{
    atomic_store(&store->is_cut, false);
    atomic_store(&store->done, false);
    atomic_store(&store->chore, chore);
    lpel_wake(&store->task, NULL);
}

static int refuse(struct snet_store *store, const weir_error *cause, weir_error *error)
{
    snet_refuse_checkpoint(store->core, cause->message);
    return snet_outcome_read(&store->core->outcome, error);
}

static int find_checkpoint(struct snet_store *store, weir_error *error)
{
    int file = snet_folder_read(&store->folder);
    if (file < 0 && errno == ENOENT)
        return WEIR_OK;
    weir_error cause;
    if (file < 0 || !(store->resumed = fdopen(file, "r"))) {
        base_fail(error, "%s/weir-checkpoint: cannot read: %m", store->folder.path);
        if (file >= 0)
            close(file);
        return WEIR_FAILED;
    }
    return snet_store_check(store, &cause) == WEIR_OK ? WEIR_OK : refuse(store, &cause, error);
}

int snet_store_open(struct snet_store *store, struct snet_core *core, weir_net *const *nets,
                    size_t count, weir_error *error)
{
    store->core = core;
    store->task.run = do_chore;
    store->task.name = "checkpoint";
    store->task.blocking = true;
    lpel_task_add(core->pool, &store->task);
    return snet_describe_job(core, nets, count, &store->job, error) ||
           snet_folder_open(&store->folder, core->options.checkpoint, error) ||
           find_checkpoint(store, error);
}

int snet_store_adopt(struct snet_store *store, struct snet_output *output, weir_error *error)
{
    weir_error cause;
    store->output = output;
    return snet_output_resume(output, store->resumed ? &store->cut : NULL, &cause) == WEIR_OK
               ? WEIR_OK
               : refuse(store, &cause, error);
}

void snet_store_free(struct snet_store *store)
{
    for (weir_field *bytes; (bytes = snet_store_take(store).bytes);)
        weir_field_release(bytes);
    base_words_free(&store->queue);
    if (store->resumed)
        fclose(store->resumed);
    snet_tape_free(&store->job);
    snet_folder_close(&store->folder);
}

bool snet_store_add(struct snet_store *store, struct snet_store_piece piece)
{
    lpel_acquire(&store->lock);
    uint64_t *place = piece.bytes ? base_words_extend(&store->queue, PIECE_WORDS) : NULL;
    if (place)
        memcpy(place, &piece, sizeof piece);
    lpel_release(&store->lock);
    if (place)
        return true;
    weir_field_release(piece.bytes);
    snet_fail(store->core, "out of memory");
    return false;
}

struct snet_store_piece snet_store_take(struct snet_store *store)
{
    struct snet_store_piece piece = {0};
    lpel_acquire(&store->lock);
    if (base_words_count(&store->queue)) {
        memcpy(&piece, base_words_front(&store->queue), sizeof piece);
        store->queue.first += PIECE_WORDS;
    }
    lpel_release(&store->lock);
    return piece;
}

size_t snet_store_queued(struct snet_store *store)
{
    lpel_acquire(&store->lock);
    size_t count = base_words_count(&store->queue) / PIECE_WORDS;
    lpel_release(&store->lock);
    return count;
}
