#include "snet/net/storage.h"

#include <stdlib.h>
#include <string.h>

struct snet_storage_block {
    struct snet_storage_block *next;
    max_align_t data[];
};

struct snet_storage *snet_storage_new(const char *name, const char *text, size_t length)
{
    struct snet_storage *storage = calloc(1, sizeof *storage);
    if (!storage)
        return NULL;
    storage->references = 1;
    storage->name = snet_storage_string(storage, name, strlen(name));
    storage->text = snet_storage_string(storage, text, length);
    storage->length = length;
    if (storage->name && storage->text)
        return storage;
    snet_storage_release(storage);
    return NULL;
}

void *snet_storage_allocate(struct snet_storage *storage, size_t size)
{
    struct snet_storage_block *block = calloc(1, sizeof *block + size);
    if (!block)
        return NULL;
    block->next = storage->blocks;
    storage->blocks = block;
    return block->data;
}

char *snet_storage_string(struct snet_storage *storage, const char *text, size_t length)
{
    char *copy = snet_storage_allocate(storage, length + 1);
    return copy ? memcpy(copy, text, length) : NULL;
}

struct snet_storage *snet_storage_share(struct snet_storage *storage)
{
    if (storage)
        storage->references++;
    return storage;
}

void snet_storage_release(struct snet_storage *storage)
{
    if (!storage || --storage->references)
        return;
    while (storage->blocks) {
        struct snet_storage_block *block = storage->blocks;
        storage->blocks = block->next;
        free(block);
    }
    free(storage);
}
