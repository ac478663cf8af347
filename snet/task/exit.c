/* The exit of an ordered combinator: lets records out in the order of the inputs that caused them,
 * and paces the entry. order.h has the scheme. */
#include "base/clamp.h"
#include "base/clock.h"
#include "lpel/meter.h"
#include "snet/task/broadcast.h"
#include "snet/task/tasks.h"

#include <stdlib.h>
#include <string.h>

enum {
    WINDOW = 8192,           /* inputs inside at once, if their outputs are small */
    WINDOW_BYTES = 32 << 20, /* what those outputs should come to */
    /* A lane on another rank must last while the entry's workers are in long calls. It gets this
     * many times the work in hand, but no more inputs than its stream always admits. */
    REMOTE_DEPTH = 4,
    MOST_REMOTE_INPUTS = 8,
    /* A report waits for a call to end at the exit, and so does the next input at the entry. Only
     * inputs longer than all that work go without the spare one, as it could delay the end. */
    LEAST_REMOTE_INPUTS = SNET_LEAST_LANE_LIMIT + 1,
    /* The window also covers this many of the rank's longest round trips, since an input may cross
     * several links. What it does not use costs nothing, and lets the rate rise quickly. */
    WINDOW_ROUND_TRIPS = 4,
    KEPT_SLOT_WORDS = 64
};

/* What has come for one input that is not yet the oldest. */
struct reorder_slot {
    uint64_t sum;
    int64_t born;
    struct base_words records;
};

/* The part that is plain data. */
struct exit_counters {
    uint64_t head;  /* the oldest input that is not complete */
    uint64_t spent; /* of its portion in the region around, by the records let out so far */
    uint64_t window, lane_limit, remote_limit, limit;
    uint64_t completed, released, bytes; /* since the last report */
    uint64_t bytes_per_input, timed;
    uint64_t done[];
};

struct exit {
    struct reorder_slot *slots; /* a ring, by input number */
    uint64_t mask;
    struct base_words finals;
    int64_t timed_since;
    struct lpel_meter released;
    struct exit_counters *counters;
};

static size_t counters_size(const struct snet_task *task)
{
    return sizeof(struct exit_counters) + task->vertex->closes->farm_width * sizeof(uint64_t);
}

static struct exit *exit_of(struct snet_task *task)
{
    if (task->own)
        return task->own;
    struct exit *exit = calloc(1, sizeof *exit + counters_size(task));
    if (!exit || !(exit->slots = calloc(1, sizeof *exit->slots))) {
        free(exit);
        snet_task_no_memory(task);
        return NULL;
    }
    struct exit_counters *counters = exit->counters = (struct exit_counters *)(exit + 1);
    counters->limit = counters->window = snet_least_window(task, task->vertex->closes);
    counters->lane_limit = SNET_LEAST_LANE_LIMIT;
    exit->timed_since = base_now();
    return task->own = exit;
}

static const uint64_t *values_of(const struct snet_task *task, const uint64_t *record)
{
    return record + 1 + task->vertex->frames;
}

static size_t size_of(const struct snet_task *task, const uint64_t *record)
{
    return (1 + task->vertex->frames) * sizeof *record +
           snet_payload(snet_shape_in(record), values_of(task, record));
}

static bool drop(const struct snet_task *task, const uint64_t *record)
{
    snet_release_values(snet_shape_in(record), values_of(task, record));
    return false;
}

static inline bool keep(struct snet_task *task, struct base_words *store, const uint64_t *record)
{
    size_t words = snet_record_words(record, task->vertex->frames);
    if (task->held_bytes > task->core->options.backlog_limit)
        return snet_task_backlog(task, "it for their turn") || drop(task, record);
    uint64_t *place = base_words_extend(store, words);
    if (!place)
        return snet_task_no_memory(task) || drop(task, record);
    base_copy_words(place, record, words);
    task->held_bytes += size_of(task, record);
    return true;
}

static inline const uint64_t *take_first(struct snet_task *task, struct base_words *store)
{
    const uint64_t *record = base_words_front(store);
    store->first += snet_record_words(record, task->vertex->frames);
    task->held_bytes -= size_of(task, record);
    return record;
}

/* The records for one input all carry its whole portion in the region around, and share it here. */
static inline bool let_out(struct snet_task *task, struct exit_counters *counters,
                           const uint64_t *record, bool last)
{
    const struct snet_shape *shape = snet_shape_in(record);
    const struct snet_region *around = task->vertex->region;
    if (around) {
        snet_start_sharing(task, record + 1);
        task->remainder -= counters->spent;
    }
    bool good =
        shape == &snet_token || snet_route(task, shape, record + 1, values_of(task, record), 0);
    if (around) {
        counters->spent = last ? 0 : record[1 + around->frame + 1] - task->remainder;
        good = good && (!last || snet_settle(task, record + 1));
    }
    return good;
}

/* For those that belong to no input. */
static bool let_out_aside(struct snet_task *task, const uint64_t *record)
{
    task->sharing = false;
    return snet_shape_in(record) == &snet_token ||
           snet_route(task, snet_shape_in(record), record + 1, values_of(task, record), 0);
}

/* Whether a slot has some of what a broadcast caused, which must all be in before any leaves. */
static bool is_gathering(const struct snet_task *task, const struct base_words *records)
{
    const struct snet_region *region = task->vertex->closes;
    const uint64_t *front = base_words_front(records);
    for (size_t at = 0; region->gathers && at < base_words_count(records);
         at += snet_record_words(front + at, task->vertex->frames))
        if (front[at + 1 + region->frame] % SNET_LANE_RADIX != SNET_NOT_GATHERED)
            return true;
    return false;
}

/* Lets out what has come for the oldest input. */
static inline bool release(struct snet_task *task, struct exit *exit, struct reorder_slot *slot)
{
    struct base_words *records = &slot->records;
    if (LPEL_UNLIKELY(is_gathering(task, records))) {
        if (slot->sum != SNET_WHOLE)
            return true;
        if (!snet_sort_by_key(task, records, task->vertex->closes->frame + 2))
            return false;
    }
    if (base_words_count(records) && slot->born != task->lpel.born)
        lpel_set_birth(&task->lpel, slot->born);
    while (base_words_count(records)) {
        const uint64_t *record = take_first(task, records);
        if (!let_out(task, exit->counters, record,
                     slot->sum == SNET_WHOLE && !base_words_count(records)))
            return false;
    }
    records->first = records->end = 0;
    if (records->capacity > KEPT_SLOT_WORDS)
        base_words_free(records);
    return true;
}

/* The oldest input is complete: moves on, past any others that are. */
static bool advance(struct snet_task *task, struct exit *exit)
{
    struct exit_counters *counters = exit->counters;
    struct reorder_slot *slot = &exit->slots[counters->head & exit->mask];
    do {
        slot->sum = slot->born = 0;
        counters->released++;
        slot = &exit->slots[++counters->head & exit->mask];
        if (!release(task, exit, slot))
            return false;
    } while (slot->sum == SNET_WHOLE);
    if (task->lpel.born != task->batch->born)
        lpel_set_birth(&task->lpel, task->batch->born);
    return true;
}

static bool widen(struct snet_task *task, struct exit *exit, uint64_t number)
{
    uint64_t head = exit->counters->head, mask = exit->mask;
    if (number - head >= SNET_MAX_WINDOW)
        return snet_task_fail(task, "a record is for input %llu, which is not under way",
                              (unsigned long long)number);
    while (mask < number - head)
        mask = 2 * mask + 1;
    struct reorder_slot *slots = calloc(mask + 1, sizeof *slots);
    if (!slots)
        return snet_task_no_memory(task);
    for (uint64_t i = head; i - head <= exit->mask; i++)
        slots[i & mask] = exit->slots[i & exit->mask];
    free(exit->slots);
    exit->slots = slots;
    exit->mask = mask;
    return true;
}

static inline bool receive(struct snet_task *task, struct exit *exit, const uint64_t *record)
{
    const struct snet_region *region = task->vertex->closes;
    struct exit_counters *counters = exit->counters;
    uint64_t mark = record[1 + region->frame], number = mark / SNET_LANE_RADIX;
    if (LPEL_UNLIKELY(mark >= SNET_UNCAUSED))
        return mark == SNET_FINAL ? keep(task, &exit->finals, record) : let_out_aside(task, record);
    if (LPEL_UNLIKELY(number - counters->head > exit->mask) && !widen(task, exit, number))
        return drop(task, record);

    struct reorder_slot *slot = &exit->slots[number & exit->mask];
    bool complete = (slot->sum += record[2 + region->frame]) == SNET_WHOLE;
    counters->bytes += size_of(task, record);
    counters->completed += complete;
    if (complete && mark % SNET_LANE_RADIX < region->farm_width)
        counters->done[mark % SNET_LANE_RADIX]++;
    bool gathered = region->gathers && (mark % SNET_LANE_RADIX != SNET_NOT_GATHERED ||
                                        base_words_count(&slot->records));
    if (number != counters->head || gathered) {
        slot->born = task->lpel.born;
        return keep(task, &slot->records, record) &&
               (number != counters->head || !complete ||
                (release(task, exit, slot) && advance(task, exit)));
    }
    return let_out(task, counters, record, complete) && (!complete || advance(task, exit));
}

/* A lane gets a little work in hand, so that the rest can go to whichever lane is free. */
static void adapt(struct snet_task *task, struct exit *exit)
{
    const struct snet_region *region = task->vertex->closes;
    struct exit_counters *counters = exit->counters;
    if (counters->completed) {
        uint64_t latest = counters->bytes / counters->completed;
        counters->bytes_per_input = latest > counters->bytes_per_input
                                        ? latest
                                        : (3 * counters->bytes_per_input + latest) / 4;
        counters->bytes = 0;
    }
    counters->window = base_clamp(WINDOW_BYTES / (counters->bytes_per_input + 1),
                                  snet_least_window(task, region), WINDOW);
    counters->timed += counters->completed;
    if (!region->farm_width || counters->timed < counters->lane_limit * region->farm_width)
        return;
    int64_t now = base_now();
    int64_t lane_time = 2 * task->tasks->buffered_time;
    uint64_t deep = counters->timed * lane_time * REMOTE_DEPTH / (now - exit->timed_since + 1) /
                    region->farm_width;
    counters->remote_limit = deep ? base_clamp(deep, LEAST_REMOTE_INPUTS, MOST_REMOTE_INPUTS) : 0;
    uint64_t wanted = base_min(deep / REMOTE_DEPTH, 2 * counters->lane_limit);
    counters->lane_limit =
        base_clamp(wanted, SNET_LEAST_LANE_LIMIT, counters->window / 2 / region->farm_width);
    counters->timed = 0;
    exit->timed_since = now;
}

/* The inputs that may be inside beyond the window. */
static uint64_t in_transit(const struct snet_task *task, struct exit *exit)
{
    const struct exit_counters *counters = exit->counters;
    int64_t round_trip = task->tasks->remote.longest_round_trip;
    if (!round_trip)
        return 0;
    int64_t inputs =
        WINDOW_ROUND_TRIPS *
        lpel_meter_add(&exit->released, (int64_t)counters->released, round_trip, base_now());
    uint64_t bytes = base_min(task->core->options.backlog_limit / 4, SNET_MOST_TRANSIT_BYTES);
    return base_min(base_min(inputs, bytes / (counters->bytes_per_input + 1)),
                    SNET_MAX_WINDOW - counters->window);
}

/* An entry that waits has a window, or every lane's limit, of inputs under way. So a report each
 * time an eighth of the smaller has come through cannot leave it waiting for ever. */
static bool report(struct snet_task *task, struct exit *exit)
{
    const struct snet_region *region = task->vertex->closes;
    struct exit_counters *counters = exit->counters;
    uint32_t width = region->farm_width;
    uint64_t allowed =
        base_min(width ? counters->lane_limit * width : counters->window, counters->window);
    if (8 * counters->released < counters->window && 8 * counters->completed < allowed)
        return true;
    adapt(task, exit);
    counters->limit =
        base_max(counters->head + counters->window + in_transit(task, exit), counters->limit);
    counters->completed = counters->released = 0;

    struct snet_link *link =
        snet_link_to(task, region->entry->first_task + task->lane, LPEL_CONTROL);
    uint64_t *record = link ? lpel_reserve(&link->writer, 1 + link->frames) : NULL;
    if (!record)
        return snet_task_no_memory(task);
    record[0] = (uintptr_t)&snet_token;
    record[1 + SNET_REPORT_LIMIT] = counters->limit;
    record[1 + SNET_REPORT_LANE_LIMIT] = counters->lane_limit;
    record[1 + SNET_REPORT_REMOTE_LIMIT] = base_max(counters->remote_limit, counters->lane_limit);
    base_copy_words(record + 1 + SNET_REPORT_LANES, counters->done, width);
    lpel_commit(&link->writer, 1 + link->frames, 0);
    return true;
}

static bool consume(struct snet_task *task)
{
    struct exit *exit = exit_of(task);
    bool good = exit;
    while (good && snet_may_read(task)) {
        good = receive(task, exit, snet_next_record(task));
        lpel_count(&task->lpel);
    }
    lpel_poke(&task->state_bytes, task->held_bytes);
    return good && report(task, exit);
}

static bool unfinished(const struct snet_task *task, uint64_t *keys)
{
    const struct exit *exit = task->own;
    if (!exit || !base_words_count(&exit->finals))
        return false;
    snet_keys_from_frames(task->vertex, base_words_front(&exit->finals) + 1, keys);
    return true;
}

static bool finish(struct snet_task *task)
{
    struct base_words *finals = &((struct exit *)task->own)->finals;
    bool good = snet_sort_by_key(task, finals, task->vertex->closes->frame + 1);
    while (good && base_words_count(finals))
        good = let_out_aside(task, take_first(task, finals));
    if (good)
        base_words_free(finals);
    return good;
}

/* Only the oldest input has portion that is not in the records kept. */
static bool pack(struct snet_task *task, struct snet_parcel *parcel)
{
    struct exit *exit = exit_of(task);
    if (!exit)
        return false;
    base_put_bytes(&parcel->bytes, exit->counters, counters_size(task));
    const struct reorder_slot *oldest = &exit->slots[exit->counters->head & exit->mask];
    const uint64_t *kept = base_words_front(&oldest->records);
    uint64_t sum = oldest->sum;
    for (size_t at = 0; at < base_words_count(&oldest->records);
         at += snet_record_words(kept + at, task->vertex->frames))
        sum -= kept[at + 2 + task->vertex->closes->frame];
    base_put(&parcel->bytes, sum);
    for (uint64_t i = 0; i <= exit->mask; i++)
        base_words_move(&parcel->records, &exit->slots[i].records);
    base_words_move(&parcel->records, &exit->finals);
    return true;
}

static bool unpack(struct snet_task *task, struct base_reader *bytes, struct base_words *records)
{
    struct exit *exit = exit_of(task);
    const void *saved = base_get_bytes(bytes, counters_size(task));
    if (!exit || !saved)
        return exit;
    memcpy(exit->counters, saved, counters_size(task));
    bytes->failed |= (exit->counters->bytes | exit->counters->bytes_per_input) > INT64_MAX;
    exit->slots[0].sum = base_get(bytes);
    bool good = true;
    while (good && base_words_count(records)) {
        const uint64_t *record = base_words_front(records);
        const uint64_t *own = record + 1 + task->vertex->closes->frame;
        records->first += snet_record_words(record, task->vertex->frames);
        uint64_t number = own[0] / SNET_LANE_RADIX;
        if (own[0] == SNET_FINAL) {
            good = keep(task, &exit->finals, record);
        } else if (number - exit->counters->head > exit->mask && !widen(task, exit, number)) {
            good = drop(task, record);
        } else {
            exit->slots[number & exit->mask].sum += own[1];
            good = keep(task, &exit->slots[number & exit->mask].records, record);
        }
    }
    return good;
}

static void discard(struct snet_task *task)
{
    struct exit *exit = task->own;
    for (uint64_t i = 0; exit && i <= exit->mask + 1; i++) {
        struct base_words *store = i <= exit->mask ? &exit->slots[i].records : &exit->finals;
        snet_release_records(base_words_front(store), base_words_count(store),
                             task->vertex->frames);
        base_words_free(store);
    }
    if (exit)
        free(exit->slots);
    free(exit);
    task->own = task->last_portion = NULL;
    task->held_bytes = 0;
}

const struct snet_behaviour snet_exit_behaviour = {.consume = consume,
                                                   .unfinished = unfinished,
                                                   .finish = finish,
                                                   .pack = pack,
                                                   .unpack = unpack,
                                                   .discard = discard};
