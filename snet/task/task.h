/* One task of a run. Where the task is away, this is only its stream, diverted to the wire. */
#ifndef SNET_TASK_TASK_H
#define SNET_TASK_TASK_H

#include "base/words.h"
#include "lpel/meter.h"
#include "lpel/writer.h"
#include "snet/core/core.h"
#include "snet/task/farm.h"
#include "snet/task/instances.h"
#include "snet/task/tape.h"

/* The conductor makes the steps to LEAVING and ARRIVING, and the task the other two. */
enum snet_residence { SNET_HERE, SNET_LEAVING, SNET_AWAY, SNET_ARRIVING };

/* What one task has written to one port of another, while it was on this rank. */
struct snet_link {
    struct lpel_writer writer;
    uint32_t to, frames;
    struct snet_link *next;
    struct {
        uint64_t records, bytes;
    } sampled; /* kept here for metrics/sampler.c */
};

/* A task's state on its way to another rank. */
struct snet_parcel {
    struct base_words bytes;   /* those that have not gone ahead; see pieces.h */
    struct base_words records; /* packed, with snet_kept_frames each */
};

struct snet_task {
    struct lpel_task lpel; /* first, so that either pointer is the other */
    struct snet_core *core;
    struct snet_tasks *tasks;
    const struct snet_vertex *vertex;
    const struct snet_behaviour *behaviour;
    void *context; /* a box's, nearer to hand than in its term */
    uint32_t id, lane;

    _Atomic enum snet_residence residence;
    atomic_bool finishing; /* it is this task's turn to run its end-of-input hooks */
    bool begun, printed;
    bool finishes_next; /* the finisher's */

    /* The batch being read, and the next word in it. */
    struct lpel_batch *batch;
    uint32_t cursor;

    /* Where outputs start: a link if they all go one way, and otherwise a step and a lane. */
    struct snet_link *direct;
    struct snet_link *filtered; /* the same, if a filter is the only step */
    struct snet_step *first_step;
    uint32_t first_lane, first_frames;

    /* Inside an ordered combinator; see order.h. */
    bool sharing;
    unsigned last_publication;
    uint64_t remainder, *last_portion, random;

    struct snet_link **link_table; /* open addressing */
    uint32_t link_mask, link_count;
    struct base_words pending; /* records that filters have made and that are yet to be routed */
    struct base_words returned, agenda; /* records that a chain of cells has sent itself */
    struct snet_dealer dealer;
    struct snet_intake *intake; /* from malloc, once such a chain has grown large */

    struct snet_instances instances;
    const struct snet_rewrite *own_rewrites; /* a box's output lists when it has no input */
    uint64_t held_bytes;                     /* in a cell's slots or an exit's buffers */
    void *own;                               /* whatever else its behaviour keeps */

    /* The task writes these and the conductor reads them. All count this rank only. */
    _Atomic(struct snet_link *) links;
    _Atomic uint64_t records;     /* read, or for a source emitted */
    _Atomic uint64_t state_bytes; /* what a move would carry, as far as is known */
    _Atomic uint64_t waiting;     /* records in a cell's slots */
    _Atomic double done, total;   /* from weir_progress */
    /* From declare.c. The sampler resets the first two. */
    _Atomic uint64_t device_time, steps;
    _Atomic double demand;

    /* For checkpoints; see pause.h, snapshot.h and replay.h. */
    atomic_bool saw_pause;
    atomic_uint errands;
    struct lpel_batch_list set_aside;
    struct snet_tape tape;
    size_t instances_on_tape;
    struct snet_replay *replay; /* a source's, or NULL in a run without checkpoints */

    /* Kept here for the modules above, each of which alone uses its part. */
    struct {
        uint64_t records, busy;
    } sampled;
    struct {
        uint64_t records; /* by whoever runs the task */
        uint32_t depth;   /* by the conductor */
    } traced;
    struct snet_move *move;
    struct snet_pieces *pieces; /* of that move */

    struct snet_task *next; /* in the rank's list */
    struct snet_task *next_finisher;
    struct snet_task *next_alarmed; /* see timers.h for these two */
    _Atomic int64_t alarm;
    struct lpel_stream stream;
    struct lpel_meter credited_records, credited_bytes; /* for the conductor, while it is away */
};

/* What differs between the kinds of vertex. A hook that returns false has failed the run, or must
 * wait. Any but `consume` and `discard` may be NULL. */
struct snet_behaviour {
    /* Before the first record, once in the task's life. */
    bool (*begin)(struct snet_task *task);
    /* The mask of the ports to take the next batch from. */
    unsigned (*ports)(struct snet_task *task);
    /* Reads from the task's batch until that ends or the task is due. */
    bool (*consume)(struct snet_task *task);
    /* The keys of the instance to finish first, or false if there is none. */
    bool (*unfinished)(const struct snet_task *task, uint64_t *keys);
    /* Finishes that one, and perhaps others at the same position. */
    bool (*finish)(struct snet_task *task);
    bool (*pack)(struct snet_task *task, struct snet_parcel *parcel);
    /* Takes records from the front of `records` as it needs them. */
    bool (*unpack)(struct snet_task *task, struct base_reader *bytes, struct base_words *records);
    /* Frees all state. Not only from the task itself. */
    void (*discard)(struct snet_task *task);
};

extern const struct snet_behaviour snet_box_behaviour, snet_cell_behaviour, snet_entry_behaviour,
    snet_exit_behaviour;

/* The function that lpel calls for every task. */
void snet_run_task(struct lpel_task *self);

/* Fails the run, naming the task. Returns false. */
bool snet_task_fail(struct snet_task *task, const char *format, ...) WEIR_PRINTF(2, 3);
bool snet_task_no_memory(struct snet_task *task);
bool snet_task_backlog(struct snet_task *task, const char *where); /* past the backlog limit */

static inline struct snet_task *snet_reader_of(const struct lpel_stream *stream)
{
    return (struct snet_task *)stream->reader;
}

/* How many frames the records have in a port of a vertex's input, and in its parcel. */
size_t snet_port_frames(const struct snet_vertex *vertex, enum lpel_port_kind port);
size_t snet_kept_frames(const struct snet_vertex *vertex);

/* Releases the records of a batch from word `from` on, and frees it. */
void snet_discard_batch(struct lpel_batch *batch, size_t from);

/* Takes the next record of the batch, whose fields the caller then owns. */
static inline uint64_t *snet_next_record(struct snet_task *task)
{
    uint64_t *record = task->batch->data + task->cursor;
    task->cursor += snet_record_words(record, task->vertex->frames);
    lpel_bump(&task->records, 1);
    return record;
}

static inline bool snet_may_read(const struct snet_task *task)
{
    return task->cursor < task->batch->words && !task->lpel.due;
}

#endif
