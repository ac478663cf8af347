/* The entry of an ordered combinator: numbers the inputs and, in a farm, deals them out. order.h
 * has the scheme. */
#include "snet/task/route.h"

#include <stdlib.h>
#include <string.h>

enum { FEW_IN_HAND = 16 }; /* then an input takes a millisecond, and lanes are worth comparing */

/* Plain data. */
struct entry {
    uint64_t next, limit; /* the number of the next input, and the first that must wait */
    uint64_t lane_limit, remote_limit, lane;
    struct farm_lane {
        uint64_t dealt, done, limit;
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

/* A lane is taken to be where its first task is. */
static void set_limits(const struct snet_task *task, struct entry *entry)
{
    const struct snet_core *core = task->core;
    const struct snet_vertex *first = core->graph->vertices[task->vertex->id + 1];
    uint32_t width = task->vertex->region->farm_width;
    for (uint32_t i = 0; i < width; i++) {
        uint32_t tasks_each = first->lanes / (task->vertex->lanes * width);
        uint32_t id = first->first_task + (task->lane * width + i) * tasks_each;
        entry->lanes[i].limit =
            snet_home(core, id) == core->rank ? entry->lane_limit : entry->remote_limit;
    }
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
    entry->lane_limit = entry->remote_limit = SNET_LEAST_LANE_LIMIT;
    set_limits(task, entry);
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
        entry->remote_limit = report[SNET_REPORT_REMOTE_LIMIT];
        for (uint32_t i = 0; i < task->vertex->region->farm_width; i++)
            entry->lanes[i].done = report[SNET_REPORT_LANES + i];
        set_limits(task, entry);
    }
    lpel_batch_free(lpel_cache(&task->lpel), batch);
    return entry;
}

static inline int64_t room_in(const struct farm_lane *lane)
{
    return (int64_t)(lane->limit - (lane->dealt - lane->done));
}

static void find_roomiest(struct entry *entry, uint32_t width)
{
    for (uint32_t i = 0; i < width; i++)
        if (room_in(&entry->lanes[i]) > room_in(&entry->lanes[entry->lane]))
            entry->lane = i;
}

/* Moves on to the next lane with room, so that a slow lane gets less. */
static inline bool find_room(struct entry *entry, uint32_t width)
{
    if (entry->next >= entry->limit)
        return false;
    if (width && entry->lane_limit <= FEW_IN_HAND)
        find_roomiest(entry, width);
    for (uint32_t tries = width; tries > 0; tries--) {
        if (room_in(&entry->lanes[entry->lane]) > 0)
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
