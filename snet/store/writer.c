/* Writing a checkpoint. After a failure the pieces are still taken, and dropped. */
#include "base/checksum.h"
#include "snet/store/store.h"

#include <errno.h>
#include <unistd.h>

struct writer {
    struct snet_store *store;
    int file;
    struct base_checksum sum;
};

static void put(struct writer *writer, const void *data, size_t size)
{
    struct snet_store *store = writer->store;
    base_checksum_add(&writer->sum, data, size);
    store->bytes += size;
    for (size_t done = 0; done < size && !store->failure;) {
        ssize_t part = write(writer->file, (const char *)data + done, size - done);
        if (part >= 0)
            done += (size_t)part;
        else if (errno != EINTR)
            store->failure = errno;
    }
}

static void put_word(struct writer *writer, uint64_t word)
{
    put(writer, &word, sizeof word);
}

static void put_piece(struct writer *writer, weir_field *piece)
{
    if (piece)
        put(writer, weir_data(piece), weir_size(piece));
    else
        writer->store->failure = ENOMEM;
    weir_field_release(piece);
}

static void put_header(struct writer *writer)
{
    struct snet_store *store = writer->store;
    const char magic[SNET_MAGIC_SIZE] = SNET_FORMAT;
    struct snet_tape header = {0};
    snet_tape_put(&header, magic, sizeof magic);
    struct snet_block block = snet_tape_open_block(&header);
    snet_tape_copy(&header, &store->job);
    snet_tape_put(&header, &store->coverage, sizeof store->coverage);
    snet_tape_put(&header, &store->cut, sizeof store->cut);
    snet_tape_close_block(&header, block);
    if (header.failed || store->spoilt)
        store->failure = ENOMEM;
    while (header.size && !store->failure)
        put_piece(writer, snet_tape_get_piece(&header));
    snet_tape_free(&header);
}

/* NULL if the run has stopped. */
static weir_field *await_piece(struct snet_store *store)
{
    for (;;) {
        weir_field *piece = lpel_cancelled(&store->task) ? NULL : snet_store_take(store).bytes;
        if (piece) {
            lpel_conductor_kick(store->core->pool);
            return piece;
        }
        if (!lpel_park_for_outside(&store->task))
            return NULL;
    }
}

/* `piece` is the first of the sections. */
static void put_all(struct writer *writer, weir_field *piece)
{
    struct snet_store *store = writer->store;
    put_header(writer);
    uint64_t end = store->bytes + store->expected;
    do
        put_piece(writer, piece);
    while (store->bytes < end && (piece = await_piece(store)));
    if (!piece)
        store->failure = ECANCELED;
    put_word(writer, 0); /* an empty path */
    put_word(writer, base_checksum_value(&writer->sum));
}

void snet_store_write(struct snet_store *store)
{
    int output = -1;
    store->bytes = 0;
    store->failure = snet_output_cut(store->output, &store->task, &store->cut, &output);
    atomic_store(&store->is_cut, true);
    lpel_conductor_kick(store->core->pool);

    weir_field *piece = await_piece(store);
    struct writer writer = {store, piece ? snet_folder_begin(&store->folder) : -1, {{0}}};
    if (writer.file < 0)
        store->failure = piece ? errno : ECANCELED;
    base_checksum_start(&writer.sum);
    if (piece)
        put_all(&writer, piece);
    if (output >= 0) {
        if (!store->failure && fdatasync(output) != 0)
            store->failure = errno;
        close(output);
    }
    int cause = writer.file < 0 ? 0 : snet_folder_end(&store->folder, writer.file, !store->failure);
    store->failure = store->failure ? store->failure : cause;
}
