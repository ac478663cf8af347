#include "snet/control/steer.h"

#include "base/error.h"
#include "base/suggest.h"
#include "mapper/files/reader.h"
#include "snet/balance/assignments.h"
#include "snet/balance/state.h"
#include "snet/core/homes.h"

#include <math.h>
#include <stdlib.h>

/* Leaves the books locked if it succeeds. */
static int open_books(weir_run *run, weir_error *error)
{
    struct snet_office *office = run->steward->office;
    if (!office)
        return base_usage(error, "only rank 0 can watch or steer a run");
    pthread_mutex_lock(&office->books.mutex);
    int status = snet_planner_start(run, error);
    if (status)
        pthread_mutex_unlock(&office->books.mutex);
    return status;
}

static void close_books(weir_run *run)
{
    pthread_mutex_unlock(&run->steward->office->books.mutex);
}

int snet_watch(weir_run *run, weir_error *error)
{
    int status = open_books(run, error);
    if (status == WEIR_OK)
        close_books(run);
    return status;
}

static json_t *tasks_to_json(weir_run *run)
{
    const struct snet_books *books = &run->steward->office->books;
    const struct monitor_counters *counters = &books->counters;
    double seconds = fmax(counters->seconds[MONITOR_RECENT], 1e-9);
    int *homes = snet_counters_homes(run);
    json_t *tasks = homes ? json_array() : NULL;
    for (int i = 0; i < counters->task_count && tasks; i++) {
        const struct monitor_task *task = &counters->tasks[i];
        double speed = books->cluster.ranks[homes[i]].speed;
        mapper_json_append(&tasks,
                           json_pack("{ss so sI sf sf sI sb}", "name", task->name, "node",
                                     mapper_json_node(NULL, homes[i]), "records",
                                     (json_int_t)task->records[MONITOR_WHOLE], "rate",
                                     task->records[MONITOR_RECENT] / seconds, "load",
                                     task->work[MONITOR_RECENT] / speed / seconds, "state_bytes",
                                     (json_int_t)task->state_bytes, "pinned", task->pin >= 0));
    }
    free(homes);
    return tasks;
}

static json_t *nodes_to_json(const struct monitor_cluster *cluster)
{
    json_t *nodes = json_array();
    for (int i = 0; i < cluster->rank_count && nodes; i++) {
        const struct monitor_rank *rank = &cluster->ranks[i];
        double seconds = fmax(rank->recent.seconds, 1e-9);
        mapper_json_append(
            &nodes, json_pack("{so so sf sf sf sb}", "name", mapper_json_node(NULL, i), "workers",
                              mapper_json_number(rank->workers), "load",
                              rank->recent.busy / seconds / rank->workers, "share", rank->share,
                              "traffic", rank->recent.bytes / seconds, "emptied", rank->emptied));
    }
    return nodes;
}

int snet_status(weir_run *run, json_t **status, weir_error *error)
{
    *status = NULL;
    int opened = open_books(run, error);
    if (opened)
        return opened;
    *status = snet_summary(run, false);
    mapper_json_set(status, "tasks", tasks_to_json(run));
    mapper_json_set(status, "nodes", nodes_to_json(&run->steward->office->books.cluster));
    close_books(run);
    return *status ? WEIR_OK : base_no_memory(error);
}

static int check_rank(const weir_run *run, int rank, weir_error *error)
{
    if (rank < 0 || rank >= run->ranks)
        return base_usage(error, "there is no rank %d; the last is %d", rank, run->ranks - 1);
    return WEIR_OK;
}

static int find_task(weir_run *run, const char *name, struct monitor_task **task, weir_error *error)
{
    struct snet_books *books = &run->steward->office->books;
    if (!books->task_index)
        books->task_index = snet_index_tasks(run->graph);
    int64_t id;
    if (!books->task_index || !snet_task_named(run->graph, books->task_index, name, &id))
        return base_no_memory(error);
    if (id < 0) {
        base_suggestion suggestion = {.typed = name};
        for (int i = 0; i < books->counters.task_count; i++)
            base_suggest_offer(&suggestion, books->counters.tasks[i].name);
        return base_usage(error, "there is no task \"%s\"%s", name,
                          base_did_you_mean(suggestion.best).text);
    }
    int pin = snet_task_pin(run->graph, id);
    if (pin >= 0)
        return base_usage(error, "the net itself keeps \"%s\" on rank %d", name, pin);
    if (snet_vertex_of(run->graph, id)->stays)
        return base_usage(error, "\"%s\" cannot move, because it cannot save its state", name);
    int position = monitor_enter_task(&books->counters, id);
    if (position < 0)
        return base_no_memory(error);
    *task = &books->counters.tasks[position];
    return WEIR_OK;
}

/* The wish for a task that is yet to be granted, or NULL. */
static struct snet_assignment *wish_for(struct snet_books *books, uint32_t task)
{
    struct snet_assignment *wishes = (struct snet_assignment *)base_words_front(&books->wishes);
    for (size_t i = 0; i < base_words_count(&books->wishes); i++)
        if (wishes[i].task == task)
            return &wishes[i];
    return NULL;
}

static int place_task(weir_run *run, struct monitor_task *task, bool pinning, int rank,
                      weir_error *error)
{
    struct snet_books *books = &run->steward->office->books;
    struct snet_assignment *wish = wish_for(books, task->id);
    if (pinning && rank == -1) {
        pthread_mutex_lock(&run->task_mutex);
        rank = wish ? wish->to : snet_home(run, task->id);
        pthread_mutex_unlock(&run->task_mutex);
    }
    if (check_rank(run, rank, error))
        return WEIR_USAGE;
    if (!pinning && task->pin >= 0 && task->pin != rank)
        return base_usage(error, "\"%s\" is pinned to rank %d; unpin it first", task->name,
                          task->pin);
    if (!pinning && books->cluster.ranks[rank].emptied)
        return base_usage(error, "rank %d is being kept empty", rank);
    if (wish)
        wish->to = rank;
    else
        snet_put_assignment(&books->wishes, task->id, rank);
    if (books->wishes.failed) {
        books->wishes.failed = false;
        return base_no_memory(error);
    }
    task->pin = pinning ? rank : task->pin;
    return WEIR_OK;
}

static int steer_task(weir_run *run, enum snet_command command, const char *name, int rank,
                      weir_error *error)
{
    struct monitor_task *task = NULL;
    int status = find_task(run, name ? name : "", &task, error);
    if (!task)
        return status;
    if (command != SNET_UNPIN_TASK)
        return place_task(run, task, command == SNET_PIN_TASK, rank, error);
    task->pin = -1;
    return WEIR_OK;
}

static int steer_rank(weir_run *run, bool emptying, int rank, weir_error *error)
{
    struct snet_books *books = &run->steward->office->books;
    if (check_rank(run, rank, error))
        return WEIR_USAGE;
    int others = 0;
    for (int i = 0; i < run->ranks; i++)
        others += i != rank && !books->cluster.ranks[i].emptied;
    if (emptying && others == 0)
        return base_usage(error, "rank %d is the only one in use", rank);
    books->cluster.ranks[rank].emptied = emptying;
    books->insist |= emptying;
    return WEIR_OK;
}

int snet_steer(weir_run *run, enum snet_command command, const char *task, int rank,
               weir_error *error)
{
    int status = open_books(run, error);
    if (status)
        return status;
    struct snet_office *office = run->steward->office;
    if (atomic_load(&office->closing) || atomic_load(&run->status))
        status = base_usage(error, "the run has ended");
    else if (command == SNET_REMAP_NOW)
        office->books.insist = true;
    else if (command == SNET_EMPTY_RANK || command == SNET_REFILL_RANK)
        status = steer_rank(run, command == SNET_EMPTY_RANK, rank, error);
    else
        status = steer_task(run, command, task, rank, error);
    close_books(run);
    atomic_store(&office->hurried, true);
    return status;
}
