#include "base/random.h"
#include "lpel/queue.h"
#include "tests/lpel/pools.h"
#include "tests/support/test.h"

enum { MAX_STAGES = 24 };

/* Makes `to_make` messages, then passes on each that it gets, to all of its outputs. A message is
 * its writer's number and that writer's count, so a reader can tell a gap or a swap. */
struct stage {
    struct lpel_task task;
    struct lpel_stream input;
    struct lpel_writer outputs[2];
    int number, output_count;
    uint64_t to_make, sent, received, from[MAX_STAGES];
    int64_t most_queued;
    bool disorder;
};

static bool send_to_all(struct stage *stage)
{
    bool sent = true;
    for (int i = 0; i < stage->output_count && sent; i++)
        sent = send_word(&stage->outputs[i], stage->sent * MAX_STAGES + stage->number);
    stage->sent++;
    return sent;
}

static void run_stage(struct lpel_task *task)
{
    struct stage *stage = (struct stage *)task;
    for (; stage->to_make > 0 && send_to_all(stage); stage->to_make--)
        ;
    while (lpel_proceed(task)) {
        int64_t queued = lpel_peek(&stage->input.ports[LPEL_DATA].records);
        stage->most_queued = queued > stage->most_queued ? queued : stage->most_queued;
        struct lpel_batch *batch = lpel_stream_take(&stage->input, LPEL_ANY_PORT);
        if (!batch)
            return;
        for (uint32_t i = 0; i < batch->words; i++, stage->received++) {
            uint64_t word = batch->data[i];
            stage->disorder |= word / MAX_STAGES != stage->from[word % MAX_STAGES]++;
            send_to_all(stage);
        }
        lpel_batch_free(lpel_cache(task), batch);
    }
}

static struct stage *make_stages(struct lpel_pool *pool, int count, int64_t capacity)
{
    static const char *const names[MAX_STAGES] = {"a", "b"};
    struct stage *stages = test_calloc(count, sizeof *stages);
    for (int i = 0; i < count; i++) {
        stages[i].task = (struct lpel_task){.run = run_stage, .name = names[i]};
        stages[i].number = i;
        lpel_stream_init(&stages[i].input, &stages[i].task, capacity);
        lpel_task_add(pool, &stages[i].task);
    }
    return stages;
}

static void join(struct stage *from, struct stage *to)
{
    from->outputs[from->output_count++] =
        (struct lpel_writer){.task = &from->task, .stream = &to->input, .port = LPEL_DATA};
}

static void free_stages(struct lpel_pool *pool, struct stage *stages, int count)
{
    lpel_pool_stop(pool);
    struct lpel_batch_list unread = {0};
    for (int i = 0; i < count; i++)
        lpel_stream_drain(&stages[i].input, &unread);
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&unread));)
        lpel_batch_free(NULL, batch);
    lpel_pool_free(pool);
    test_free(stages);
}

static void try_random_graph(uint64_t seed)
{
    uint64_t random = seed, expected[MAX_STAGES] = {0};
    int count = 2 + (int)base_random_below(&random, MAX_STAGES - 1), writers[MAX_STAGES] = {0};
    int64_t capacity = seed % 4 ? 1 + base_random_below(&random, 80) : 0;
    struct lpel_pool *pool = start_pool((struct lpel_config){
        .workers = 1 + (int)(seed % 5), .dedicated = seed % 3 == 0, .fifo = seed % 7 == 0});
    struct stage *stages = make_stages(pool, count, capacity);
    for (int i = 0; i < count - 1; i++) {
        stages[i].task.blocking = base_random_below(&random, 12) == 0;
        stages[i].to_make = i == 0 || base_random_below(&random, 4) == 0 ? 500 : 0;
        int first = i + 1 + (int)base_random_below(&random, count - i - 1);
        for (int to = first; to < count && to <= first + (base_random_below(&random, 3) == 0);
             to++) {
            join(&stages[i], &stages[to]);
            expected[to] += expected[i] + stages[i].to_make;
            writers[to]++;
        }
    }
    for (int i = 0; i < count; i++)
        lpel_wake(&stages[i].task, NULL);
    await_passive(pool);

    for (int i = 0; i < count; i++) {
        assert_int_equal(stages[i].received, expected[i]);
        assert_false(stages[i].disorder);
        if (capacity)
            assert_true(stages[i].most_queued <= capacity + writers[i] * (capacity + 1));
    }
    free_stages(pool, stages, count);
}

static void random_graphs_lose_nothing_and_stay_in_order_and_bounds(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 60; seed++)
        try_random_graph(seed);
}

static void a_deadlock_says_who_waits_for_whom(void **state)
{
    (void)state;
    struct lpel_pool *pool = start_pool((struct lpel_config){.workers = 2});
    struct stage *stages = make_stages(pool, 2, 4);
    for (int i = 0; i < 2; i++) {
        stages[i].to_make = 1000;
        join(&stages[i], &stages[1 - i]);
    }
    lpel_wake(&stages[0].task, NULL);
    await_passive(pool);
    char text[200];
    assert_int_equal(lpel_pool_describe_waits(pool, text, sizeof text), 2);
    assert_contains(text, "a waits for room in the input of b");
    assert_contains(text, "b waits for room in the input of a");
    free_stages(pool, stages, 2);
}

/* A quick task that gathers batches, and then is stuck in foreign code until its last message has
 * been read. Only the conductor can get that message out, and wake a worker for it. */
struct stuck {
    struct lpel_task task, reader;
    struct lpel_stream stream;
    struct lpel_writer writer;
    uint64_t received;
    atomic_bool all_read, done;
};

enum { BEFORE_STUCK = 50001 };

static void write_and_stick(struct lpel_task *task)
{
    struct stuck *stuck = (struct stuck *)task;
    for (int i = 0; i < BEFORE_STUCK && !stuck->done; i++)
        send_word(&stuck->writer, i);
    lpel_expose(task);
    while (!stuck->all_read && !lpel_cancelled(task))
        usleep(500);
    lpel_cover(task);
    stuck->done = true;
}

static void read_everything(struct lpel_task *task)
{
    struct stuck *stuck = (struct stuck *)((char *)task - offsetof(struct stuck, reader));
    for (struct lpel_batch *batch; (batch = lpel_stream_take(&stuck->stream, LPEL_ANY_PORT));) {
        stuck->received += batch->records;
        lpel_batch_free(lpel_cache(task), batch);
    }
    stuck->all_read = stuck->received == BEFORE_STUCK;
}

static void a_long_call_holds_no_message_back(void **state)
{
    (void)state;
    for (int mode = 0; mode < 4; mode++) {
        struct lpel_pool *pool = start_pool((struct lpel_config){
            .workers = 2, .dedicated = mode & 1, .without_membarrier = mode & 2});
        struct stuck stuck = {.task.run = write_and_stick, .reader.run = read_everything};
        lpel_stream_init(&stuck.stream, &stuck.reader, 1000);
        stuck.writer =
            (struct lpel_writer){.task = &stuck.task, .stream = &stuck.stream, .port = LPEL_DATA};
        lpel_task_add(pool, &stuck.reader);
        start_task(pool, &stuck.task);
        await_flag(&stuck.done);
        assert_true(stuck.all_read);
        lpel_pool_free(pool);
    }
}

static void do_nothing(struct lpel_task *task)
{
    (void)task;
}

static void discard(struct lpel_batch *batch)
{
    lpel_batch_free(NULL, batch);
}

static void large_records_fill_a_remote_stream_whatever_its_allowance_in_records(void **state)
{
    (void)state;
    struct lpel_pool *pool = start_pool((struct lpel_config){.workers = 1});
    struct lpel_task reader = {.run = do_nothing};
    struct lpel_stream stream;
    lpel_stream_init(&stream, &reader, 0);
    lpel_task_add(pool, &reader);
    lpel_stream_divert(&stream, discard);
    lpel_stream_limit(&stream, 1000, 2 << 20);
    lpel_stream_allow_transit(&stream, 1000, 8 << 20);
    int megabytes = 0;
    for (bool full = false; !full; megabytes++) {
        struct lpel_batch *batch = lpel_batch_new(NULL, 1);
        *batch = (struct lpel_batch){.stream = &stream,
                                     .port = LPEL_DATA,
                                     .records = 1,
                                     .bytes = 1 << 20,
                                     .capacity = batch->capacity};
        full = lpel_stream_put(batch, NULL);
    }
    assert_int_equal(megabytes, 2 + 8);
    lpel_pool_free(pool);
}

/* The task in demand comes `lead` after the other, and one more comes after `limit`. */
static void expect_lead(int64_t record_time, int64_t lead, int64_t limit)
{
    struct lpel_queue queue = {0};
    struct lpel_task low = {.pace = record_time / 2}, high = {.pace = record_time / 2},
                     later = {.pace = record_time / 2};
    for (int i = 0; i < 100; i++) {
        lpel_queue_push(&queue, &low, 0, 0);
        lpel_queue_pop(&queue);
    }
    lpel_queue_push(&queue, &low, LPEL_PRIORITIES - 1, 0);
    lpel_queue_push(&queue, &high, 0, lead);
    lpel_queue_push(&queue, &later, 0, limit);
    assert_ptr_equal(lpel_queue_pop(&queue), &high);
    assert_ptr_equal(lpel_queue_pop(&queue), &low);
    assert_ptr_equal(lpel_queue_pop(&queue), &later);
    assert_null(lpel_queue_pop(&queue));
}

static void demand_goes_first_but_starves_nothing(void **state)
{
    (void)state;
    expect_lead(BASE_US, BASE_MS, 2 * BASE_MS);
    expect_lead(2 * BASE_MS, 35 * BASE_MS, 50 * BASE_MS);
    expect_lead(BASE_SECOND, 500 * BASE_MS, 700 * BASE_MS);
}

static void records_from_another_rank_fill_a_stream_too(void **state)
{
    (void)state;
    struct lpel_stream stream;
    struct lpel_task reader = {0};
    lpel_stream_init(&stream, &reader, 4);
    stream.wanted = 0; /* as if the reader were at work, so nothing is woken */
    const int fills[] = {1, 1, 2};
    for (size_t i = 0; i < COUNT(fills); i++) {
        struct lpel_batch *batch = lpel_batch_new(NULL, 1);
        *batch = (struct lpel_batch){.stream = &stream,
                                     .port = LPEL_DATA,
                                     .origin = 1,
                                     .records = 1,
                                     .capacity = batch->capacity};
        lpel_stream_deliver(batch, false);
        assert_int_equal(lpel_stream_fill(&stream), fills[i]);
    }
    struct lpel_batch_list unread = {0};
    lpel_stream_drain(&stream, &unread);
    assert_int_equal(lpel_stream_fill(&stream), 0);
    for (struct lpel_batch *batch; (batch = lpel_batch_pop(&unread));)
        discard(batch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_graphs_lose_nothing_and_stay_in_order_and_bounds),
        cmocka_unit_test(a_deadlock_says_who_waits_for_whom),
        cmocka_unit_test(a_long_call_holds_no_message_back),
        cmocka_unit_test(large_records_fill_a_remote_stream_whatever_its_allowance_in_records),
        cmocka_unit_test(records_from_another_rank_fill_a_stream_too),
        cmocka_unit_test(demand_goes_first_but_starves_nothing)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
