/* Bare lpel tasks on streams of the peers' capacity ("hops"), and a bare futex wake-up ("futex").
 */
#include "lpel/pool.h"
#include "lpel/writer.h"
#include "tools/benchmarks/node/work.h"

#include <pthread.h>

struct stage {
    struct lpel_task task;
    struct lpel_stream input;
    struct lpel_writer output;
};

static struct shape shape;
static uint64_t sum;
static atomic_int finished;

static inline void send_word(struct stage *stage, uint64_t word)
{
    uint64_t *place = lpel_reserve(&stage->output, 1);
    if (!place)
        abort();
    *place = word;
    lpel_commit(&stage->output, 1, 0);
    lpel_count(&stage->task);
}

static void make(struct lpel_task *task)
{
    static int64_t next;
    while (next < shape.messages)
        send_word((struct stage *)task, next++);
}

static void pass_on(struct lpel_task *task)
{
    struct lpel_batch *batch;
    while (lpel_proceed(task) && (batch = lpel_stream_take(task->input, LPEL_ANY_PORT))) {
        for (uint32_t i = 0; i < batch->words; i++) {
            spin(shape.steps);
            send_word((struct stage *)task, batch->data[i] + 1);
        }
        lpel_batch_free(lpel_cache(task), batch);
    }
}

static void add_up(struct lpel_task *task)
{
    static int64_t count;
    for (struct lpel_batch *batch; (batch = lpel_stream_take(task->input, LPEL_ANY_PORT));) {
        for (uint32_t i = 0; i < batch->words; i++, lpel_count(task))
            sum += batch->data[i];
        count += batch->words;
        lpel_batch_free(lpel_cache(task), batch);
    }
    if (count == shape.messages) {
        finished = true;
        lpel_futex_wake(&finished);
    }
}

static int measure_hops(void)
{
    int count = shape.stages + 2;
    struct lpel_pool *pool;
    int64_t start = now();
    struct stage *stages = calloc(count, sizeof *stages);
    if (!stages || lpel_pool_new(&(struct lpel_config){.workers = shape.workers}, &pool, NULL) ||
        lpel_pool_start(pool, NULL))
        abort();
    for (int i = 0; i < count; i++) {
        struct stage *stage = &stages[i];
        stage->task.run = i == 0 ? make : i < count - 1 ? pass_on : add_up;
        lpel_stream_init(&stage->input, &stage->task, CAPACITY);
        if (i > 0)
            stage[-1].output = (struct lpel_writer){
                .task = &stage[-1].task, .stream = &stage->input, .port = LPEL_DATA};
        lpel_task_add(pool, &stage->task);
    }
    lpel_wake(&stages[0].task, NULL);
    while (!finished)
        lpel_futex_wait(&finished, false);
    int status = report_hops(&shape, start, sum);
    lpel_pool_free(pool);
    free(stages);
    return status;
}

static atomic_int bell;
static _Atomic int64_t rung;

static void *answer_bell(void *times)
{
    for (int i = 0; i < shape.messages; i++) {
        while (bell == i)
            lpel_futex_wait(&bell, i);
        ((int64_t *)times)[i] = now() - rung;
    }
    return NULL;
}

static int measure_futex(void)
{
    int64_t *times = calloc(shape.messages, sizeof *times);
    pthread_t thread;
    if (!times || pthread_create(&thread, NULL, answer_bell, times) != 0)
        abort();
    for (int i = 0; i < shape.messages; i++) {
        usleep(LONE_GAP_US);
        rung = now();
        bell++;
        lpel_futex_wake(&bell);
    }
    pthread_join(thread, NULL);
    printf("%ld\n", median(times, shape.messages));
    free(times);
    return 0;
}

/* Nanoseconds for a step of the work. */
static int measure_step(void)
{
    int64_t start = now();
    spin(shape.steps);
    printf("%f\n", (double)(now() - start) / (double)shape.steps);
    return 0;
}

int main(int argc, char **argv)
{
    shape = read_shape(argc, argv);
    if (is_mode(&shape, "step"))
        return measure_step();
    return is_mode(&shape, "futex") ? measure_futex() : measure_hops();
}
