#include "snet/task/farm.h"

#include "base/clamp.h"
#include "snet/task/tasks.h"

/* A stream's limit is about 8 ms of its reader's work, and twice that on another rank. The dealing
 * stays well below it, or the producer would wait for that one lane. */
enum {
    RUN_SHARE = 8,   /* of the limit, in one run of records */
    LOCAL_SHARE = 4, /* queued in a lane here; if it runs dry, its worker can run the producer */
    AWAY_SHARE = 2,
    LEAST_SPILL = 2, /* records on their way to a lane, however long they take */

    /* Nanoseconds of work that a record must have to be worth sending. That is a few times what it
     * costs this rank to send it and to receive a result of the same size. */
    SPILL_WORK = 1000,
    SPILL_WORK_PER_BYTE = 2,
    /* A link must carry a record in this many times its work, or it adds less than a quarter of a
     * worker, and the last records would be long in coming. */
    SLOWEST_TRANSFER = 4,
    UNMEASURED_WORK = 10 * BASE_MS /* if a saturated rank has not finished any record yet */
};

struct search {
    struct snet_task *task;
    const struct snet_scope *farm;
    uint32_t around;
    enum lpel_port_kind port;
    int64_t bytes;
    struct lpel_stream *full; /* the first that was found without room */
};

/* A lane's task for a vertex inside the farm, or its first if it has several. NULL if unused. */
static struct snet_task *task_in(const struct search *search, uint32_t vertex_id, uint32_t lane)
{
    const struct snet_vertex *vertex = search->task->core->graph->vertices[vertex_id];
    const struct snet_scope *farm = search->farm;
    uint32_t each = vertex->lanes / farm->all_lanes;
    return snet_task_find(search->task->tasks,
                          vertex->first_task + (search->around * farm->lanes + lane) * each);
}

/* How many records a stream should get now: 0 if it has enough. A loop's are not charged here. */
static int64_t room_in(const struct search *search, struct snet_task *reader, int64_t most_away)
{
    struct lpel_stream *stream = &reader->stream;
    const struct lpel_port *port = &stream->ports[search->port];
    bool away = lpel_peek(&reader->residence) == SNET_AWAY;
    int64_t records = lpel_peek(&port->records) - lpel_peek(&stream->transit_records);
    int64_t bytes = lpel_peek(&port->bytes) - lpel_peek(&stream->transit_bytes);
    if (search->port == LPEL_LOOP && !away)
        records = (int64_t)lpel_stream_backlog(stream).records;
    int64_t limit = lpel_peek(&stream->record_limit), byte_limit = lpel_peek(&stream->byte_limit);
    int64_t enough = away ? base_min(limit / AWAY_SHARE, most_away) : (limit - 1) / LOCAL_SHARE;
    if (records >= base_max(enough, 1) || bytes >= byte_limit / AWAY_SHARE)
        return 0;
    int64_t run = base_min(limit, byte_limit / (search->bytes + 1)) / RUN_SHARE;
    return base_max(base_min(run, enough), 1);
}

/* Chooses the lane if all its streams have room, and with `idle` only if none of its tasks is at
 * work either. */
static bool try_lane(struct search *search, uint32_t lane, int64_t most_away, bool idle)
{
    int64_t run = INT64_MAX;
    for (uint32_t id = search->farm->first_vertex; id < search->farm->end_vertex; id++) {
        struct snet_task *reader = task_in(search, id, lane);
        if (!reader)
            continue;
        if (idle && lpel_peek(&reader->lpel.state) != LPEL_IDLE)
            return false;
        if (!(run = base_min(run, room_in(search, reader, most_away)))) {
            search->full = search->full ? search->full : &reader->stream;
            return false;
        }
    }
    search->task->dealer.lane = lane;
    search->task->dealer.left = run == INT64_MAX ? 1 : run;
    return true;
}

/* The lanes of a rank are every `ranks`th. A pinned farm has only those of one. */
static uint32_t local_lanes(const struct search *search)
{
    const struct snet_core *core = search->task->core;
    return search->farm->spans_ranks ? (uint32_t)core->members[core->rank].workers
                                     : search->farm->lanes;
}

static uint32_t local_lane(const struct search *search, uint32_t turn)
{
    const struct snet_core *core = search->task->core;
    uint32_t index = turn % base_max(local_lanes(search), 1);
    return search->farm->spans_ranks ? index * core->ranks + core->rank : index;
}

static bool try_local_lanes(struct search *search, bool idle)
{
    for (uint32_t tries = local_lanes(search); tries > 0; tries--)
        if (try_lane(search, local_lane(search, search->task->dealer.turn++), INT64_MAX, idle))
            return true;
    return false;
}

/* CPU time for a record, in nanoseconds, as a lane here has found it. */
static int64_t work_of(const struct search *search)
{
    uint32_t lane = local_lane(search, search->task->dealer.turn);
    int64_t busy = 0, records = 0;
    for (uint32_t id = search->farm->first_vertex; id < search->farm->end_vertex; id++) {
        const struct snet_task *task = task_in(search, id, lane);
        busy += task ? lpel_peek(&task->lpel.busy) : 0;
        records = task ? base_max(records, (int64_t)lpel_peek(&task->records)) : records;
    }
    return records ? busy / records : UNMEASURED_WORK;
}

static bool try_spilling(struct search *search)
{
    struct snet_task *task = search->task;
    struct snet_farms *farms = &task->tasks->farms;
    if (!search->farm->spans_ranks || !farms->peers)
        return false;
    lpel_poke(&farms->crowded, true);
    int64_t work = lpel_peek(&farms->saturated) ? work_of(search) : 0;
    if (!work || work < SPILL_WORK + SPILL_WORK_PER_BYTE * search->bytes)
        return false;
    int64_t most = base_max(2 * task->tasks->buffered_time / work, LEAST_SPILL);
    uint32_t ranks = task->core->ranks, lanes = search->farm->lanes;
    for (uint32_t tries = lanes; tries > 0; tries--) {
        uint32_t lane = task->dealer.away_turn++ % lanes, rank = lane % ranks;
        if (!lpel_peek(&farms->peers[rank].offers) ||
            lane / ranks >= (uint32_t)task->core->members[rank].workers)
            continue;
        double bandwidth = farms->peers[rank].bandwidth;
        double transfer = bandwidth > 0 ? (double)search->bytes * BASE_SECOND / bandwidth : 0;
        if (transfer <= SLOWEST_TRANSFER * (double)work && try_lane(search, lane, most, false))
            return true;
    }
    return false;
}

/* Where records are dealt one by one they take long, and one should not queue beside an idle lane.
 */
static bool try_all(struct search *search, bool one_by_one)
{
    return (one_by_one && try_local_lanes(search, true)) || try_local_lanes(search, false) ||
           try_spilling(search);
}

static void set_waiting(struct snet_task *task, bool waiting)
{
    struct snet_farms *farms = &task->tasks->farms;
    lpel_acquire(&farms->lock);
    struct snet_task **link = &farms->waiting;
    while (*link && *link != task)
        link = &(*link)->dealer.next_waiting;
    if (waiting && !*link) {
        task->dealer.next_waiting = NULL;
        *link = task;
    } else if (!waiting && *link) {
        *link = task->dealer.next_waiting;
    }
    lpel_release(&farms->lock);
}

static bool await_room(struct search *search)
{
    struct lpel_task *self = &search->task->lpel;
    lpel_flush(self);
    bool alive = lpel_await_turn(self);
    while (alive) {
        set_waiting(search->task, true);
        if (try_all(search, false))
            break;
        alive = lpel_park_behind(self, search->full);
    }
    set_waiting(search->task, false);
    return alive;
}

bool snet_choose_lane(struct snet_task *task, const struct snet_scope *farm, uint32_t around,
                      enum lpel_port_kind port, size_t bytes)
{
    struct snet_dealer *dealer = &task->dealer;
    struct search search = {task, farm, around, port, (int64_t)bytes, NULL};
    if (!dealer->farm)
        dealer->turn = dealer->away_turn = task->id; /* so that producers start apart */
    else if (dealer->left <= 0)
        lpel_flush(&task->lpel); /* so that the last run counts towards its lane */
    dealer->farm = farm;
    dealer->around = around;
    if (!try_all(&search, dealer->run <= 1)) {
        /* A record that closes a cycle must not wait. */
        if (port == LPEL_LOOP) {
            dealer->lane = local_lane(&search, dealer->turn++);
            dealer->left = base_max(lpel_peek(&search.full->record_limit) / RUN_SHARE, 1);
        } else if (!await_room(&search)) {
            return false;
        }
    }
    dealer->run = dealer->left;
    return true;
}

void snet_wake_dealers(struct snet_farms *farms, struct lpel_task *from)
{
    lpel_acquire(&farms->lock);
    for (struct snet_task *task; (task = farms->waiting);) {
        farms->waiting = task->dealer.next_waiting;
        lpel_wake(&task->lpel, from);
    }
    lpel_release(&farms->lock);
}

/* Not for every batch that is taken here, so that a producer has several runs to deal when it
 * wakes. */
void snet_lane_relieved(struct lpel_stream *stream, struct lpel_task *from)
{
    int64_t records = lpel_peek(&stream->ports[LPEL_DATA].records);
    if (!from || records * RUN_SHARE < lpel_peek(&stream->record_limit))
        snet_wake_dealers(&snet_reader_of(stream)->tasks->farms, from);
}
