/* Memory for what is parsed from one text. It never changes afterwards, so copies of a term share
 * it, and it is freed with the last of them. */
#ifndef SNET_NET_STORAGE_H
#define SNET_NET_STORAGE_H

#include <stddef.h>

struct snet_storage {
    const char *name; /* of the text, for messages */
    const char *text; /* followed by a NUL */
    size_t length;
    size_t references;
    struct snet_storage_block *blocks;
};

/* Copies the name and the text. This and the two below return NULL without memory. */
struct snet_storage *snet_storage_new(const char *name, const char *text, size_t length);
void *snet_storage_allocate(struct snet_storage *storage, size_t size); /* zeroed */
char *snet_storage_string(struct snet_storage *storage, const char *text, size_t length);

/* Both ignore NULL. */
struct snet_storage *snet_storage_share(struct snet_storage *storage);
void snet_storage_release(struct snet_storage *storage);

#endif
