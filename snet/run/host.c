/* All of a host is under its mutex. A task that finds nothing to do leaves itself in its queue's
 * `waiter` before it parks, and a thread waits on `changed`. */
#include "snet/run/host.h"

#include "base/clock.h"
#include "base/error.h"
#include "snet/control/command.h"
#include "snet/record/named.h"
#include "snet/task/replay.h"

#include <stdlib.h>

enum { QUEUE_SLOTS = 512 }; /* a resumed run starts with the record that was in hand, too */
enum { QUEUE_RECORDS = 256, QUEUE_BYTES = 4 << 20, DEADLOCK_TIME = 2 * BASE_SECOND };

struct queue {
    weir_record *records[QUEUE_SLOTS];
    size_t first, count, bytes;
    struct lpel_task *waiter;
};

struct snet_host {
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    struct queue input, output;
    bool closed, draining, has_puller;
    pthread_t puller;

    /* With checkpoints. The host may not have dealt with the record that it pulled last, so a copy
     * of that counts as unread until it asks for the next. */
    bool checkpoints;
    weir_record *in_hand;
    uint64_t pulled, pulled_at_save;
};

struct snet_host *snet_host_new(void)
{
    struct snet_host *host = calloc(1, sizeof *host);
    if (host) {
        pthread_mutex_init(&host->mutex, NULL);
        pthread_cond_init(&host->changed, NULL);
    }
    return host;
}

static size_t bytes_of(const weir_record *record)
{
    size_t bytes = 0;
    for (size_t i = 0; i < record->count; i++)
        if (record->entries[i].value.kind == WEIR_OWNED_FIELD)
            bytes += weir_size(record->entries[i].value.as.field);
    return bytes;
}

static bool holds(const struct queue *queue, size_t divisor)
{
    return queue->count >= QUEUE_RECORDS / divisor || queue->bytes >= QUEUE_BYTES / divisor;
}

static void add(struct queue *queue, weir_record *record)
{
    queue->records[(queue->first + queue->count++) % QUEUE_SLOTS] = record;
    queue->bytes += bytes_of(record);
}

static weir_record *take(struct queue *queue)
{
    if (!queue->count)
        return NULL;
    weir_record *record = queue->records[queue->first];
    queue->first = (queue->first + 1) % QUEUE_SLOTS;
    queue->count--;
    queue->bytes -= bytes_of(record);
    return record;
}

static void unlock_and_wake(struct snet_host *host, struct queue *queue)
{
    struct lpel_task *waiter = queue->waiter;
    queue->waiter = NULL;
    pthread_mutex_unlock(&host->mutex);
    if (waiter)
        lpel_wake(waiter, NULL);
}

void snet_host_free(struct snet_host *host)
{
    if (!host)
        return;
    while (host->input.count)
        weir_record_free(take(&host->input));
    while (host->output.count)
        weir_record_free(take(&host->output));
    weir_record_free(host->in_hand);
    pthread_mutex_destroy(&host->mutex);
    pthread_cond_destroy(&host->changed);
    free(host);
}

void snet_host_notify(struct snet_host *host)
{
    if (!host)
        return;
    pthread_mutex_lock(&host->mutex);
    pthread_cond_broadcast(&host->changed);
    pthread_mutex_unlock(&host->mutex);
}

void snet_host_drain(struct snet_host *host)
{
    if (!host)
        return;
    pthread_mutex_lock(&host->mutex);
    host->draining = true;
    pthread_cond_broadcast(&host->changed);
    unlock_and_wake(host, &host->input);
}

/* ---- The tasks' side */

/* Called with the mutex, which it releases. */
static int wait_for_host(weir_call *call, struct snet_host *host, struct queue *queue)
{
    queue->waiter = &call->task->lpel;
    pthread_mutex_unlock(&host->mutex);
    struct snet_task *task = snet_call_enter(call);
    snet_replay_start_waiting(task);
    bool good = lpel_park_for_outside(&task->lpel);
    snet_replay_stop_waiting(task);
    return snet_call_leave(call, good);
}

static int feed(weir_call *call)
{
    struct snet_host *host = weir_context(call);
    snet_replay_nothing(call);
    int status = WEIR_OK;
    while (status == WEIR_OK || status == WEIR_DRAINING) {
        pthread_mutex_lock(&host->mutex);
        bool was_half_full = holds(&host->input, 2);
        weir_record *record = take(&host->input);
        if (!record && !host->closed && !host->draining) {
            status = wait_for_host(call, host, &host->input);
            continue;
        }
        bool has_room = was_half_full && !holds(&host->input, 2);
        pthread_mutex_unlock(&host->mutex);
        if (has_room)
            pthread_cond_broadcast(&host->changed);
        if (!record)
            break;
        status = weir_emit_record(call, record);
    }
    return status;
}

static int collect(weir_call *call)
{
    struct snet_host *host = weir_context(call);
    pthread_mutex_lock(&host->mutex);
    while (holds(&host->output, 1)) {
        if (wait_for_host(call, host, &host->output) != WEIR_OK)
            return WEIR_CANCELLED;
        pthread_mutex_lock(&host->mutex);
    }
    weir_record *record = weir_input(call);
    if (record)
        add(&host->output, record);
    bool first = host->output.count == 1;
    pthread_mutex_unlock(&host->mutex);
    if (first)
        pthread_cond_broadcast(&host->changed);
    return record ? WEIR_OK : weir_fail(call, "out of memory");
}

static int save_unread(weir_call *call)
{
    struct snet_host *host = weir_context(call);
    const struct queue *queue = &host->output;
    pthread_mutex_lock(&host->mutex);
    snet_tape_put_word(call->saving_tape, host->pulled_at_save = host->pulled);
    if (host->in_hand)
        snet_tape_put_record(call->saving_tape, host->in_hand);
    for (size_t i = 0; i < queue->count; i++)
        snet_tape_put_record(call->saving_tape, queue->records[(queue->first + i) % QUEUE_SLOTS]);
    pthread_mutex_unlock(&host->mutex);
    return WEIR_OK;
}

static int load_unread(weir_call *call)
{
    struct snet_host *host = weir_context(call);
    struct snet_tape *tape = call->loading;
    uint64_t end = tape->size - call->unread;
    pthread_mutex_lock(&host->mutex);
    host->pulled = snet_tape_get_word(tape);
    for (weir_record *record; tape->size > end && host->output.count < QUEUE_SLOTS &&
                              (record = snet_tape_get_record(tape));)
        add(&host->output, record);
    pthread_cond_broadcast(&host->changed);
    pthread_mutex_unlock(&host->mutex);
    call->unread = 0;
    return tape->size == end ? WEIR_OK : weir_fail(call, "cannot load the records not yet pulled");
}

uint64_t snet_host_pulled(struct snet_host *host)
{
    pthread_mutex_lock(&host->mutex);
    uint64_t pulled = host->pulled_at_save;
    pthread_mutex_unlock(&host->mutex);
    return pulled;
}

weir_net *snet_host_source(struct snet_host *host)
{
    return weir_box_with(.name = "input", .signature = "-> ...", .call = feed, .context = host,
                         .flags = WEIR_RESUMABLE);
}

/* A sink never moves, so its hooks are only for checkpoints. */
weir_net *snet_host_sink(struct snet_host *host, bool checkpoints)
{
    host->checkpoints = checkpoints;
    return weir_box_with(.name = "output", .signature = "... ->", .call = collect, .context = host,
                         .state_size = checkpoints, .save = save_unread, .load = load_unread);
}

/* ---- The host's side */

static bool nobody_else_pulls(const struct snet_host *host)
{
    return !host->has_puller || pthread_equal(host->puller, pthread_self());
}

/* Waits for a change. If all that time the net's output was full with only this thread to empty it,
 * there will never be one. */
static void wait_or_find_deadlock(weir_run *run, const char *function)
{
    struct snet_host *host = run->host;
    bool stuck = host->output.waiter && nobody_else_pulls(host);
    bool paused = lpel_peek(&run->tasks.paused); /* it is then the checkpoint that gives up */
    size_t unread = host->input.count;
    struct timespec until = base_timespec(base_now() + (stuck ? DEADLOCK_TIME : BASE_SECOND / 10));
    if (!pthread_cond_clockwait(&host->changed, &host->mutex, CLOCK_MONOTONIC, &until) || !stuck ||
        !host->output.waiter || !nobody_else_pulls(host) || lpel_pool_has_work(run->core.pool) ||
        host->input.count != unread || paused || lpel_peek(&run->tasks.paused))
        return;
    pthread_mutex_unlock(&host->mutex);
    char waits[sizeof(weir_error)];
    size_t count = lpel_pool_describe_waits(run->core.pool, waits, sizeof waits);
    snet_fail(&run->core,
              "deadlock: the host waits in %s, and output waits for it to call weir_pull%s%s",
              function, count ? "; " : "", waits);
    pthread_mutex_lock(&host->mutex);
}

static int refusal(const weir_run *run)
{
    if (run->host->closed)
        return WEIR_USAGE;
    int status = snet_status_of(&run->core);
    return status == WEIR_OK && run->host->draining ? WEIR_DRAINING : status;
}

int weir_push(weir_run *run, weir_record *record)
{
    struct snet_host *host = run->host;
    int status = run->core.rank != 0 || !run->nets[0] ? WEIR_USAGE : WEIR_OK;
    if (!record)
        status = snet_fail(&run->core, "weir_push was given no record: out of memory?");
    pthread_mutex_lock(&host->mutex);
    while (status == WEIR_OK && (status = refusal(run)) == WEIR_OK && holds(&host->input, 1))
        wait_or_find_deadlock(run, "weir_push");
    if (status == WEIR_OK && record)
        add(&host->input, record);
    unlock_and_wake(host, &host->input);
    if (status != WEIR_OK)
        weir_record_free(record);
    return status;
}

void weir_close(weir_run *run)
{
    pthread_mutex_lock(&run->host->mutex);
    run->host->closed = true;
    pthread_cond_broadcast(&run->host->changed);
    unlock_and_wake(run->host, &run->host->input);
}

/* The host may change the fields that it owns, so this shares none. */
static weir_record *copy_of(const weir_record *record)
{
    weir_record *copy = weir_record_new();
    for (size_t i = 0; copy && i < record->count; i++) {
        weir_value value = record->entries[i].value;
        if (value.kind == WEIR_OWNED_FIELD)
            value.as.field = weir_field_new(weir_data(value.as.field), weir_size(value.as.field));
        if (weir_record_set_value(copy, record->entries[i].label, value) != WEIR_OK) {
            weir_record_free(copy);
            return NULL;
        }
    }
    return copy;
}

void weir_checkpoint_covers(weir_run *run, uint64_t *pushed, uint64_t *pulled)
{
    struct snet_checkpoint_log *log = &run->checkpoints.log;
    pthread_mutex_lock(&log->mutex);
    *pushed = log->latest.pushed;
    *pulled = log->latest.pulled;
    pthread_mutex_unlock(&log->mutex);
}

int weir_pull(weir_run *run, weir_record **record)
{
    struct snet_host *host = run->host;
    pthread_mutex_lock(&host->mutex);
    host->has_puller = true;
    host->puller = pthread_self();
    host->pulled += host->in_hand != NULL;
    weir_record_free(host->in_hand);
    host->in_hand = NULL;
    while (!host->output.count && !run->core.outcome.over)
        pthread_cond_wait(&host->changed, &host->mutex);
    *record = take(&host->output);
    if (*record && host->checkpoints && !(host->in_hand = copy_of(*record)))
        snet_fail(&run->core, "out of memory");
    if (holds(&host->output, 2))
        pthread_mutex_unlock(&host->mutex);
    else
        unlock_and_wake(host, &host->output);
    return *record                                 ? WEIR_OK
           : snet_status_of(&run->core) == WEIR_OK ? WEIR_END
                                                   : snet_status_of(&run->core);
}

void weir_cancel(weir_run *run)
{
    snet_request_cancel(&run->shutdown);
}

int weir_wait(weir_run *run, weir_error *error)
{
    weir_close(run);
    pthread_mutex_lock(&run->host->mutex);
    while (!run->core.outcome.over)
        wait_or_find_deadlock(run, "weir_wait");
    pthread_mutex_unlock(&run->host->mutex);
    lpel_pool_unwind(run->core.pool, INT64_MAX);
    return snet_outcome_read(&run->core.outcome, error);
}

int weir_control(weir_run *run, const char *command, char **json, weir_error *error)
{
    json_t *reply;
    if (json)
        *json = NULL;
    int status = snet_obey(&run->control, command ? command : "", json ? &reply : NULL, error);
    if (status == WEIR_OK && json && !(*json = snet_reply_line(reply)))
        return base_no_memory(error);
    return status;
}
