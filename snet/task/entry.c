/* The entry of an ordered combinator: numbers the inputs and, in a farm, deals them out. order.h
 * has the scheme. */
#include "base/clamp.h"
#include "snet/task/route.h"
#include "snet/task/tasks.h"

#include <stdlib.h>
#include <string.h>

enum {
    FEW_IN_HAND = 16, /* then an input takes a millisecond, and lanes are worth comparing */
    LANE_GROWTH = 3,  /* in a round trip, of what is in transit to a lane where nothing queues */
    PROMPT_INPUTS = 2 /* in a row show that; one alone may have been lucky */
};

/* Plain data. */
struct entry {
    uint64_t next, limit; /* the number of the next input, and the first that must wait */
    uint64_t lane_limit, remote_limit, lane;
    struct farm_lane {
        uint64_t dealt, done, limit;
        uint64_t transit; /* the part of the limit that covers the links' delay */
        struct lane_timing {
            struct lpel_meter done;
            /* One input at a time is timed, from when it is dealt until it is reported done. */
            uint64_t input;
            int64_t since, delay; /* `since` is 0 until it has been dealt */
            uint64_t doubt; /* the inputs still to be timed without a queue before it may grow */
        } timing;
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

/* The home of a lane's first task of a vertex inside the farm. */
static int home_in_lane(const struct snet_task *task, uint32_t vertex_id, uint32_t lane)
{
    const struct snet_vertex *vertex = task->core->graph->vertices[vertex_id];
    uint32_t width = task->vertex->region->farm_width;
    uint32_t tasks_each = vertex->lanes / (task->vertex->lanes * width);
    return snet_home(task->core, vertex->first_task + (task->lane * width + lane) * tasks_each);
}

/* A link between two other ranks is taken to be as long as the longer of those from here. */
static int64_t latency_between(const struct snet_task *task, int a, int b)
{
    const struct snet_remote_peer *peers = task->tasks->remote.peers;
    return a == b ? 0 : base_max(peers[a].round_trip, peers[b].round_trip) / 2;
}

/* What the links add to the way through a lane to the exit, and back here. */
static int64_t delay_of(const struct snet_task *task, uint32_t lane)
{
    const struct snet_vertex *exit = task->vertex->region->exit;
    int here = task->core->rank, at = here;
    int64_t delay = 0;
    for (uint32_t id = task->vertex->id + 1; id <= exit->id; id++) {
        int next = id < exit->id ? home_in_lane(task, id, lane)
                                 : snet_home(task->core, exit->first_task + task->lane);
        delay += latency_between(task, at, next);
        at = next;
    }
    return delay + latency_between(task, at, here);
}

/* A lane has in transit what it has done within the time of its delay, and more while inputs go
 * through it without queueing. */
static void size_transit(const struct snet_task *task, struct farm_lane *lane, uint32_t index,
                         uint64_t done)
{
    struct lane_timing *timing = &lane->timing;
    int64_t now = base_now();
    if (done > timing->input)
        timing->delay = delay_of(task, index);
    int64_t slack = base_min(timing->delay, task->tasks->buffered_time);
    bool late = timing->since && now - timing->since > timing->delay + slack;
    timing->doubt = late ? PROMPT_INPUTS : timing->doubt;
    if (done > timing->input) {
        timing->doubt -= !late && timing->doubt;
        timing->input = lane->dealt;
        timing->since = 0;
    }
    int64_t news = base_clamp((int64_t)(done - lane->done), 0, SNET_MAX_WINDOW);
    int64_t inputs = timing->delay ? lpel_meter_add(&timing->done, news, timing->delay, now) : 0;
    lane->transit = timing->doubt ? inputs : LANE_GROWTH * inputs;
}

/* A lane is taken to be where its first task is. */
static void set_limits(const struct snet_task *task, struct entry *entry)
{
    for (uint32_t i = 0; i < task->vertex->region->farm_width; i++) {
        bool here = home_in_lane(task, task->vertex->id + 1, i) == task->core->rank;
        entry->lanes[i].limit =
            (here ? entry->lane_limit : entry->remote_limit) + entry->lanes[i].transit;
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
        for (uint32_t i = 0; i < task->vertex->region->farm_width; i++) {
            if (task->tasks->remote.longest_round_trip)
                size_transit(task, &entry->lanes[i], i, report[SNET_REPORT_LANES + i]);
            entry->lanes[i].done = report[SNET_REPORT_LANES + i];
        }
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
            if (LPEL_UNLIKELY(entry->lanes[lane].dealt++ == entry->lanes[lane].timing.input))
                entry->lanes[lane].timing.since = base_now();
            entry->lane = lane + 1 < width ? lane + 1 : 0;
        }
        const uint64_t *record = snet_next_record(task);
        base_copy_words(frames, record + 1, outer);
        frames[outer] = entry->next++ * SNET_LANE_RADIX + lane;
        frames[outer + 1] = SNET_WHOLE;
        frames[outer + 2] = 0; /* the key, in a token to an exit that gathers */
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
    for (uint32_t i = 0; entry && i < task->vertex->region->farm_width; i++)
        entry->lanes[i].timing = (struct lane_timing){0}; /* by another rank's clock */
    return entry;
}

static void discard(struct snet_task *task)
{
    free(task->own);
    task->own = NULL;
}

const struct snet_behaviour snet_entry_behaviour = {
    .consume = consume, .pack = pack, .unpack = unpack, .discard = discard};
