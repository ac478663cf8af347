/* The user's requests to move, pin and remap, which the next round carries out. */
#include "base/error.h"
#include "base/suggest.h"
#include "snet/balance/assignments.h"
#include "snet/balance/state.h"

static int check_rank(const struct snet_core *core, int rank, weir_error *error)
{
    if (rank < 0 || rank >= core->ranks)
        return base_usage(error, "there is no rank %d; the last is %d", rank, core->ranks - 1);
    return WEIR_OK;
}

static int find_task(struct snet_balancer *balancer, const char *name, struct monitor_task **task,
                     weir_error *error)
{
    struct snet_core *core = balancer->core;
    struct snet_statistics *statistics = balancer->statistics;
    if (!balancer->task_index)
        balancer->task_index = snet_index_tasks(core->graph);
    int64_t id;
    if (!balancer->task_index || !snet_task_named(core->graph, balancer->task_index, name, &id))
        return base_no_memory(error);
    if (id < 0) {
        base_suggestion suggestion = {.typed = name};
        for (int i = 0; i < statistics->counters.task_count; i++)
            base_suggest_offer(&suggestion, statistics->counters.tasks[i].name);
        return base_usage(error, "there is no task \"%s\"%s", name,
                          base_did_you_mean(suggestion.best).text);
    }
    int pin = snet_task_pin(core->graph, id);
    if (pin >= 0)
        return base_usage(error, "the net itself keeps \"%s\" on rank %d", name, pin);
    if (snet_vertex_of(core->graph, id)->stays)
        return base_usage(error, "\"%s\" cannot move, because it cannot save its state", name);
    int position = monitor_enter_task(&statistics->counters, id);
    if (position < 0)
        return base_no_memory(error);
    *task = &statistics->counters.tasks[position];
    return WEIR_OK;
}

/* The request for a task that is yet to be granted, or NULL. */
static struct snet_assignment *request_for(struct snet_balancer *balancer, uint32_t task)
{
    struct snet_assignment *requests =
        (struct snet_assignment *)base_words_front(&balancer->requested);
    for (size_t i = 0; i < base_words_count(&balancer->requested); i++)
        if (requests[i].task == task)
            return &requests[i];
    return NULL;
}

static int place_task(struct snet_balancer *balancer, struct monitor_task *task, bool pinning,
                      int rank, weir_error *error)
{
    struct snet_core *core = balancer->core;
    struct snet_statistics *statistics = balancer->statistics;
    struct snet_assignment *request = request_for(balancer, task->id);
    if (pinning && rank == -1) {
        rank = request ? request->to : snet_home(core, task->id);
    }
    if (check_rank(core, rank, error))
        return WEIR_USAGE;
    if (!pinning && task->pin >= 0 && task->pin != rank)
        return base_usage(error, "\"%s\" is pinned to rank %d; unpin it first", task->name,
                          task->pin);
    if (!pinning && statistics->cluster.ranks[rank].emptied)
        return base_usage(error, "rank %d is being kept empty", rank);
    if (request)
        request->to = rank;
    else
        snet_put_assignment(&balancer->requested, task->id, rank);
    if (balancer->requested.failed) {
        balancer->requested.failed = false;
        return base_no_memory(error);
    }
    task->pin = pinning ? rank : task->pin;
    return WEIR_OK;
}

static int steer_task(struct snet_balancer *balancer, enum snet_request request, const char *name,
                      int rank, weir_error *error)
{
    struct monitor_task *task = NULL;
    int status = find_task(balancer, name ? name : "", &task, error);
    if (!task)
        return status;
    if (request != SNET_UNPIN_TASK)
        return place_task(balancer, task, request == SNET_PIN_TASK, rank, error);
    task->pin = -1;
    return WEIR_OK;
}

static int steer_rank(struct snet_balancer *balancer, bool emptying, int rank, weir_error *error)
{
    struct snet_core *core = balancer->core;
    struct snet_statistics *statistics = balancer->statistics;
    if (check_rank(core, rank, error))
        return WEIR_USAGE;
    int others = 0;
    for (int i = 0; i < core->ranks; i++)
        others += i != rank && !statistics->cluster.ranks[i].emptied;
    if (emptying && others == 0)
        return base_usage(error, "rank %d is the only one in use", rank);
    statistics->cluster.ranks[rank].emptied = emptying;
    balancer->remap_requested |= emptying;
    return WEIR_OK;
}

int snet_balancer_request(struct snet_balancer *balancer, enum snet_request request,
                          const char *task, int rank, weir_error *error)
{
    int status = snet_balancer_start(balancer, error);
    if (status)
        return status;
    pthread_mutex_lock(&balancer->statistics->mutex);
    if (atomic_load(&balancer->stopped) || snet_status_of(balancer->core))
        status = base_usage(error, "the run has ended");
    else if (request == SNET_REMAP_NOW)
        balancer->remap_requested = true;
    else if (request == SNET_EMPTY_RANK || request == SNET_REFILL_RANK)
        status = steer_rank(balancer, request == SNET_EMPTY_RANK, rank, error);
    else
        status = steer_task(balancer, request, task, rank, error);
    pthread_mutex_unlock(&balancer->statistics->mutex);
    atomic_store(&balancer->hurried, true);
    return status;
}
