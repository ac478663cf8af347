/* Saving and loading a shard; see archive.h. */
#ifndef APPS_GRAPH_STORAGE_H
#define APPS_GRAPH_STORAGE_H

#include "../archive.h"
#include "shard.h"

/* The owner sets `kernel` and `given` of a shard that it loads. */
void shard_archive(shard *self, archive *file);

void effort_archive(effort *self, archive *file);
void census_archive(census *self, archive *file);

#endif
