#include "snet/metrics/timings.h"

static void send_latencies(const struct snet_tasks *tasks)
{
    struct base_words *message = snet_begin(tasks->core, SNET_LATENCIES);
    for (int bucket = 0; bucket < MONITOR_LATENCY_BUCKETS; bucket++) {
        uint64_t records = lpel_peek(&tasks->latency.records[bucket]);
        if (records) {
            base_put(message, bucket);
            base_put(message, records);
        }
    }
    snet_send(tasks->core, 0);
}

static void on_latencies(void *module, struct snet_incoming *message)
{
    struct snet_timings *timings = module;
    while (message->words.left && !message->words.failed) {
        uint64_t bucket = base_get_below(&message->words, MONITOR_LATENCY_BUCKETS);
        timings->latency.records[bucket] += base_get(&message->words);
    }
}

static void send_waits(const struct snet_tasks *tasks)
{
    struct base_words *message = snet_begin(tasks->core, SNET_WAITS);
    for (const struct snet_task *task = atomic_load(&tasks->first); task; task = task->next) {
        if (lpel_peek(&task->lpel.waited)) {
            base_put(message, task->id);
            base_put(message, lpel_peek(&task->lpel.waited));
        }
    }
    snet_send(tasks->core, 0);
}

static void on_waits(void *module, struct snet_incoming *message)
{
    struct snet_timings *timings = module;
    uint32_t task_count = timings->tasks->core->graph->task_count;
    while (message->words.left && !message->words.failed) {
        base_put(&timings->waits, base_get_below(&message->words, task_count));
        base_put(&timings->waits, base_get(&message->words));
    }
}

void snet_timings_open(struct snet_timings *timings, const struct snet_tasks *tasks)
{
    timings->tasks = tasks;
    snet_handle(tasks->core, SNET_LATENCIES, on_latencies, timings);
    snet_handle(tasks->core, SNET_WAITS, on_waits, timings);
}

void snet_timings_free(struct snet_timings *timings)
{
    base_words_free(&timings->waits);
}

void snet_timings_leave(struct snet_timings *timings)
{
    send_waits(timings->tasks);
    send_latencies(timings->tasks);
}
