/* Saving and loading the scheduler and the coordinator; see archive.h. */
#include "../shard/storage.h"
#include "coordinator.h"
#include "scheduler.h"

static void archive_list(shard_list *list, archive *file)
{
    list->count = archive_at_most(file, list->count, MOST_SHARDS);
    for (uint32_t i = 0; i < list->count; i++)
        list->shards[i] = archive_at_most(file, list->shards[i], MOST_SHARDS - 1);
}

void scheduler_archive(scheduler *self, archive *file)
{
    archive_list(&self->waiting, file);
    archive_list(&self->running, file);
    ARCHIVE(file, self->turns);
    size_t known = MOST_SHARDS;
    while (known > 0 && self->last_turn[known - 1] == 0)
        known--;
    known = archive_at_most(file, known, MOST_SHARDS);
    for (size_t i = 0; i < known; i++)
        ARCHIVE(file, self->last_turn[i]);
}

/* The verdict is made anew from the history at each census. */
void coordinator_archive(coordinator *self, archive *file)
{
    ARCHIVE(file, self->ready);
    ARCHIVE(file, self->reports);
    ARCHIVE(file, self->censuses);
    census_archive(&self->sum, file);
    census_archive(&self->seen.now, file);
    census_archive(&self->seen.before, file);
    census_archive(&self->seen.earlier, file);
    archive_moment(file, &self->started);
}
