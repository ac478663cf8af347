/* The entry of an ordered combinator: numbers the inputs and, in a farm, deals them out. order.h
 * has the scheme. */
#include "snet/task/route.h"

#include <stdlib.h>
#include <string.h>

/* Plain data. */
struct entry {
    uint64_t next, limit; /* the number of the next input, and the first that must wait */
    uint64_t lane_limit, lane;
    struct {
        uint64_t dealt, done;
    } lanes[];
};

static size_t entry_size(const struct snet_task *task)
{
    const struct entry *entry = NULL;
    return sizeof *entry + task->vertex->region->farm_width * sizeof *entry->lanes;
}

uint64_t snet_least_window(const struct snet_task *task, const struct snet_region *region)
{
    uint64_t window =
        region->farm_width ? region->farm_width : (uint32_t)task->core->graph->workers;
    window *= 4;
    return window < 16 ? 16 : window > SNET_MAX_WINDOW ? SNET_MAX_WINDOW : window;
}

static struct entry *entry_of(struct snet_task *task)
{
    if (task->own)
        return task->own;
    struct entry *entry = task->own = calloc(1, entry_size(task));
    if (!entry) {
        snet_task_no_memory(task);
        return NULL;
    }
    entry->limit = snet_least_window(task, task->vertex->region);
    entry->lane_limit = SNET_LEAST_LANE_LIMIT;
    return entry;
}

bool snet_entry_hear(struct snet_task *task, struct lpel_batch *batch)
{
    struct entry *entry = entry_of(task);
    /* Each report replaces those before it. */
    const uint64_t *report =
        batch->data + batch->words - snet_port_frames(task->vertex, batch->port);
    if (entry) {
        entry->limit = report[SNET_REPORT_LIMIT];
        entry->lane_limit = report[SNET_REPORT_LANE_LIMIT];
        for (uint32_t i = 0; i < task->vertex->region->farm_width; i++)
            entry->lanes[i].done = report[SNET_REPORT_LANES + i];
    }
    lpel_batch_free(lpel_cache(&task->lpel), batch);
    return entry;
}

/* Moves on to the next lane with room, so that a slow lane gets less. */
static inline bool find_room(struct entry *entry, uint32_t width)
{
    if (entry->next >= entry->limit)
        return false;
    for (uint32_t tries = width; tries > 0; tries--) {
        if (entry->lanes[entry->lane].dealt - entry->lanes[entry->lane].done < entry->lane_limit)
            return true;
        entry->lane = entry->lane + 1 < width ? entry->lane + 1 : 0;
    }
    return !width;
}

static bool consume(struct snet_task *task)
{
    const uint32_t width = task->vertex->region->farm_width, outer = task->vertex->frames;
    struct entry *entry = entry_of(task);
    uint64_t frames[SNET_MAX_FRAMES];
    bool good = entry;
    while (good && snet_may_read(task)) {
        if (!find_room(entry, width)) {
            struct lpel_batch *batch = lpel_stream_take(&task->stream, 1U << LPEL_CONTROL);
            good = batch && snet_entry_hear(task, batch);
            continue;
        }
        uint32_t lane = entry->lane;
        if (width) {
            entry->lanes[lane].dealt++;
            entry->lane = lane + 1 < width ? lane + 1 : 0;
        }
        const uint64_t *record = snet_next_record(task);
        base_copy_words(frames, record + 1, outer);
        frames[outer] = entry->next++ * SNET_LANE_RADIX + lane;
        frames[outer + 1] = SNET_WHOLE;
        snet_start_sharing(task, frames);
        /* With one way to go the record takes the whole portion, which saves a token. */
        task->sharing = !task->direct && (!width || task->first_step->kind != SNET_STEP_TASK);
        good = snet_route(task, snet_shape_in(record), frames, record + 1 + outer, lane) &&
               snet_settle(task, frames);
    }
    return good;
}

static bool pack(struct snet_task *task, struct snet_parcel *parcel)
{
    struct entry *entry = entry_of(task);
    if (entry)
        base_put_bytes(&parcel->bytes, entry, entry_size(task));
    return entry;
}

static bool unpack(struct snet_task *task, struct base_reader *bytes, struct base_words *records)
{
    (void)records;
    struct entry *entry = entry_of(task);
    const struct entry *saved = base_get_bytes(bytes, entry_size(task));
    bytes->failed |= saved && saved->lane && saved->lane >= task->vertex->region->farm_width;
    if (entry && saved && !bytes->failed)
        memcpy(entry, saved, entry_size(task));
    return entry;
}

static void discard(struct snet_task *task)
{
    free(task->own);
    task->own = NULL;
}

const struct snet_behaviour snet_entry_behaviour = {
    .consume = consume, .pack = pack, .unpack = unpack, .discard = discard};
