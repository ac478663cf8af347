/* Reading a checkpoint: once to check it, before anything is used, and once to deal out its entries
 * to the tasks that have their keys in this run. */
#include "base/checksum.h"
#include "base/error.h"
#include "snet/net/table.h"
#include "snet/store/job.h"
#include "snet/store/store.h"
#include "snet/task/snapshot.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Entries are gathered by task, so that a million keys are not a million messages. */
enum { MOST_GATHERED = 32 << 20, BUFFER_SIZE = 64 << 10 };

static size_t next_part(uint64_t left)
{
    return left < BUFFER_SIZE ? left : BUFFER_SIZE;
}

static bool get(FILE *file, void *data, size_t size)
{
    return fread(data, 1, size, file) == size;
}

static int unreadable(FILE *file, weir_error *error)
{
    return ferror(file) ? base_fail(error, "%m") : base_fail(error, "it is malformed");
}

/* ---- Checking */

static int check_format(FILE *file, weir_error *error)
{
    char magic[SNET_MAGIC_SIZE + 1] = "";
    const char wanted[SNET_MAGIC_SIZE] = SNET_FORMAT;
    size_t family = strlen(SNET_FORMAT_FAMILY), got = fread(magic, 1, SNET_MAGIC_SIZE, file);
    if (ferror(file))
        return unreadable(file, error);
    if (got < family || memcmp(magic, wanted, family) != 0)
        return base_fail(error, "it is damaged, or is not a checkpoint");
    size_t digits = strspn(magic + family, "0123456789");
    if (digits && magic[family + digits] == '\n' && strcmp(magic, wanted) != 0)
        return base_fail(error, "it has the format %.*s, which needs a later Weir",
                         (int)(family + digits), magic);
    return WEIR_OK;
}

static int check_sum(FILE *file, weir_error *error)
{
    struct stat status;
    if (fstat(fileno(file), &status) != 0 || fseek(file, 0, SEEK_SET) != 0)
        return base_fail(error, "%m");
    struct base_checksum sum;
    base_checksum_start(&sum);
    char buffer[BUFFER_SIZE];
    uint64_t written, left = (uint64_t)status.st_size - sizeof written;
    for (size_t part; (part = next_part(left)) && get(file, buffer, part); left -= part)
        base_checksum_add(&sum, buffer, part);
    if (left || !get(file, &written, sizeof written))
        return unreadable(file, error);
    return written == base_checksum_value(&sum)
               ? WEIR_OK
               : base_fail(error, "it is damaged: the checksum does not match");
}

/* Appends the next bytes of the file. */
static bool copy(FILE *file, struct snet_tape *tape, uint64_t size)
{
    char buffer[BUFFER_SIZE];
    for (size_t part; (part = next_part(size)) && get(file, buffer, part); size -= part)
        snet_tape_put(tape, buffer, part);
    return !size;
}

static int check_header(struct snet_store *store, struct snet_tape *header, weir_error *error)
{
    FILE *file = store->resumed;
    uint64_t size;
    if (fseek(file, SNET_MAGIC_SIZE, SEEK_SET) != 0 || !get(file, &size, sizeof size) ||
        !copy(file, header, size))
        return unreadable(file, error);
    if (header->failed)
        return base_no_memory(error);
    if (snet_compare_jobs(&store->job, header, error) != WEIR_OK)
        return WEIR_FAILED;
    snet_tape_get(header, &store->coverage, sizeof store->coverage);
    snet_tape_get(header, &store->cut, sizeof store->cut);
    return header->failed || header->size ? unreadable(file, error) : WEIR_OK;
}

int snet_store_check(struct snet_store *store, weir_error *error)
{
    struct snet_tape header = {0};
    int status = check_format(store->resumed, error) || check_sum(store->resumed, error) ||
                 check_header(store, &header, error);
    snet_tape_free(&header);
    return status;
}

/* ---- Dealing out. False means that the run has failed. */

struct reader {
    struct snet_store *store;
    struct snet_table vertices; /* by path */
    struct share {
        struct snet_tape tape;
        uint32_t instances;
    } * shares; /* by task */
    uint64_t gathered;
    uint64_t rank; /* of the section being read */
};

static bool refuse(struct reader *reader)
{
    weir_error cause;
    unreadable(reader->store->resumed, &cause);
    snet_refuse_checkpoint(reader->store->core, cause.message);
    return false;
}

static bool no_memory(struct reader *reader)
{
    snet_fail(reader->store->core, "out of memory");
    return false;
}

/* Sends pieces until the task has less than `least` bytes gathered. */
static bool send_share(struct reader *reader, uint32_t task, uint64_t least)
{
    struct snet_store *store = reader->store;
    struct share *share = &reader->shares[task];
    if (share->tape.failed)
        return no_memory(reader);
    for (; share->tape.size >= least; share->instances = 0) {
        while (snet_store_queued(store) >= SNET_STORE_WINDOW)
            if (!lpel_park_for_outside(&store->task))
                return false;
        reader->gathered -= share->tape.size;
        struct snet_store_piece piece = {snet_tape_get_piece(&share->tape), task, share->instances};
        reader->gathered += share->tape.size;
        if (!snet_store_add(store, piece))
            return false;
        lpel_conductor_kick(store->core->pool);
    }
    return true;
}

static bool send_all(struct reader *reader)
{
    bool good = true;
    for (uint32_t task = 0; good && task < reader->store->core->graph->task_count; task++)
        good = send_share(reader, task, 1);
    return good;
}

static bool deal_entry(struct reader *reader, const struct snet_vertex *vertex, uint64_t kind)
{
    FILE *file = reader->store->resumed;
    uint64_t size, keys[SNET_MAX_NESTING];
    size_t key_size = snet_entry_keys(vertex) * sizeof *keys;
    if (!get(file, &size, sizeof size) || size < key_size || size > INT64_MAX ||
        !get(file, keys, key_size))
        return refuse(reader);
    uint32_t task =
        snet_task_for_keys(reader->store->core->graph, vertex, (uint32_t)reader->rank, keys);
    struct share *share = &reader->shares[task];
    share->instances += kind == SNET_INSTANCE_ENTRY || kind == SNET_CELL_ENTRY;
    snet_tape_put_word(&share->tape, kind);
    snet_tape_put_word(&share->tape, size);
    snet_tape_put(&share->tape, keys, key_size);
    reader->gathered += sizeof kind + sizeof size + size + snet_padding(size);
    for (uint64_t left = size + snet_padding(size) - key_size, part; left; left -= part) {
        if (!copy(file, &share->tape, part = next_part(left)))
            return refuse(reader);
        if (!send_share(reader, task, SNET_TAPE_PIECE))
            return false;
    }
    return reader->gathered < MOST_GATHERED || send_all(reader);
}

/* Sets `*vertex` to NULL after the last section. */
static bool open_section(struct reader *reader, const struct snet_vertex **vertex)
{
    FILE *file = reader->store->resumed;
    uint64_t size;
    char path[BUFFER_SIZE];
    if (!get(file, &size, sizeof size) || size >= sizeof path - sizeof size ||
        !get(file, path, size + snet_padding(size)))
        return refuse(reader);
    path[size] = '\0';
    const struct snet_table_slot *slot = snet_table_find(&reader->vertices, path);
    *vertex = slot ? slot->value : NULL;
    return !size || (slot && get(file, &reader->rank, sizeof reader->rank)) || refuse(reader);
}

static bool deal_sections(struct reader *reader)
{
    for (const struct snet_vertex *vertex; open_section(reader, &vertex);) {
        if (!vertex)
            return send_all(reader);
        for (uint64_t kind;;) {
            if (!get(reader->store->resumed, &kind, sizeof kind))
                return refuse(reader);
            if (kind == SNET_NO_MORE_ENTRIES)
                break;
            if (!deal_entry(reader, vertex, kind))
                return false;
        }
    }
    return false;
}

static bool list_vertices(struct reader *reader, const struct snet_graph *graph)
{
    for (uint32_t i = 0; i < graph->vertex_count; i++) {
        char *path = snet_vertex_path(graph->vertices[i]);
        struct snet_table_slot *slot = path ? snet_table_add(&reader->vertices, path) : NULL;
        if (!slot || slot->value) {
            free(path);
            return slot ? refuse(reader) : no_memory(reader);
        }
        slot->value = graph->vertices[i];
    }
    return true;
}

void snet_store_read(struct snet_store *store)
{
    const struct snet_graph *graph = store->core->graph;
    struct reader reader = {store, .shares = calloc(graph->task_count + 1, sizeof *reader.shares)};
    if (reader.shares ? list_vertices(&reader, graph) : no_memory(&reader))
        deal_sections(&reader);
    for (uint32_t task = 0; reader.shares && task < graph->task_count; task++)
        snet_tape_free(&reader.shares[task].tape);
    free(reader.shares);
    for (size_t i = 0; i < reader.vertices.capacity; i++)
        free((char *)reader.vertices.slots[i].key);
    snet_table_clear(&reader.vertices);
    fclose(store->resumed); /* or its space would stay in use after the next checkpoint */
    store->resumed = NULL;
}
