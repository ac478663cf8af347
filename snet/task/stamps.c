#include "snet/task/stamps.h"

#include "base/error.h"

#include <stdlib.h>
#include <string.h>

enum { SIZE, SECONDS, NANOSECONDS, FIGURES };

struct stamp {
    uint64_t figures[FIGURES];
    char path[];
};

static void measure(const struct stat *file, uint64_t *figures)
{
    figures[SIZE] = (uint64_t)file->st_size;
    figures[SECONDS] = (uint64_t)file->st_mtim.tv_sec;
    figures[NANOSECONDS] = (uint64_t)file->st_mtim.tv_nsec;
}

bool snet_stamps_add(struct snet_stamps *stamps, const char *path, const struct stat *file)
{
    if (!S_ISREG(file->st_mode) || snet_table_find(&stamps->by_path, path))
        return true;
    struct stamp *stamp = malloc(sizeof *stamp + strlen(path) + 1);
    struct snet_table_slot *slot =
        stamp ? snet_table_add(&stamps->by_path, memcpy(stamp->path, path, strlen(path) + 1))
              : NULL;
    if (!slot) {
        free(stamp);
        return false;
    }
    measure(file, stamp->figures);
    slot->value = stamp;
    return true;
}

void snet_stamps_put(const struct snet_stamps *stamps, struct snet_tape *tape)
{
    snet_tape_put_word(tape, stamps->by_path.count);
    for (size_t i = 0; i < stamps->by_path.capacity; i++) {
        const struct stamp *stamp = stamps->by_path.slots[i].value;
        if (stamp) {
            snet_tape_put_text(tape, stamp->path);
            snet_tape_put(tape, stamp->figures, sizeof stamp->figures);
        }
    }
}

static int check(struct snet_stamps *stamps, const char *path, const uint64_t *then,
                 weir_error *error)
{
    struct stat file;
    if (stat(path, &file) != 0)
        return base_fail(error, "its input %s cannot be read: %m", path);
    uint64_t now[FIGURES];
    measure(&file, now);
    if (now[SIZE] != then[SIZE])
        return base_fail(error, "its input %s has changed: it had %llu bytes, and has %llu", path,
                         (unsigned long long)then[SIZE], (unsigned long long)now[SIZE]);
    if (memcmp(now, then, sizeof now) != 0)
        return base_fail(error, "its input %s has changed: the modification time differs", path);
    return snet_stamps_add(stamps, path, &file) ? WEIR_OK : base_no_memory(error);
}

int snet_stamps_get(struct snet_stamps *stamps, struct snet_tape *tape, weir_error *error)
{
    int status = WEIR_OK;
    for (uint64_t count = snet_tape_get_word(tape); count > 0 && status == WEIR_OK; count--) {
        uint64_t then[FIGURES] = {0};
        char *path = snet_tape_get_text(tape);
        if (path && snet_tape_get(tape, then, sizeof then))
            status = check(stamps, path, then, error);
        else
            status = tape->failed ? base_fail(error, "it is malformed") : base_no_memory(error);
        free(path);
    }
    return status;
}

void snet_stamps_free(struct snet_stamps *stamps)
{
    for (size_t i = 0; i < stamps->by_path.capacity; i++)
        free(stamps->by_path.slots[i].value);
    snet_table_clear(&stamps->by_path);
}
