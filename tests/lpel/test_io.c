/* Every test runs with io_uring and with the fallback, on one worker: a task that stalled it would
 * leave the others unable to finish. */
#include "base/clock.h"
#include "lpel/io.h"
#include "tests/lpel/pools.h"
#include "tests/support/test.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

enum { SIZE = 1500000 };

static unsigned char written[SIZE], read_back[SIZE];

struct job {
    struct lpel_task task;
    int fd;
    int64_t time, result;
    atomic_bool started, done;
};

static struct lpel_pool *one_worker(void **state)
{
    return start_pool((struct lpel_config){.workers = 1, .without_io_uring = *state});
}

static struct job *begin(struct lpel_task *task)
{
    struct job *job = (struct job *)task;
    return atomic_exchange(&job->started, true) ? NULL : job;
}

static void write_all(struct lpel_task *task)
{
    struct job *job = begin(task);
    if (job) {
        job->result = lpel_write(task, job->fd, written, SIZE);
        job->done = true;
    }
}

static void read_all(struct lpel_task *task)
{
    struct job *job = begin(task);
    for (int64_t got = 1; job && got > 0 && job->result < SIZE;) {
        got = lpel_read(task, job->fd, read_back + job->result, SIZE - job->result);
        job->result = got < 0 ? got : job->result + got;
    }
    if (job)
        job->done = true;
}

static void doze(struct lpel_task *task)
{
    struct job *job = begin(task);
    if (job) {
        int64_t start = base_now();
        job->result = lpel_sleep(task, job->time);
        job->time = base_now() - start;
        job->done = true;
    }
}

static void two_tasks_talk_through_a_pipe(void **state)
{
    for (int flags = 0; flags <= O_NONBLOCK; flags += O_NONBLOCK) {
        int ends[2];
        assert_int_equal(pipe2(ends, flags), 0);
        memset(read_back, 0, SIZE);
        struct job reader = {.task.run = read_all, .fd = ends[0]};
        struct job writer = {.task.run = write_all, .fd = ends[1]};
        struct lpel_pool *pool = one_worker(state);
        start_task(pool, &reader.task);
        start_task(pool, &writer.task);
        await_passive(pool);
        assert_int_equal(writer.result, SIZE);
        assert_int_equal(reader.result, SIZE);
        assert_memory_equal(read_back, written, SIZE);
        lpel_pool_free(pool);
        close(ends[0]);
        close(ends[1]);
    }
}

static void a_file_is_used_at_its_position(void **state)
{
    FILE *file = tmpfile();
    assert_int_equal(write(fileno(file), "head", 4), 4);
    struct job writer = {.task.run = write_all, .fd = fileno(file)};
    struct job reader = {.task.run = read_all, .fd = fileno(file)};
    struct lpel_pool *pool = one_worker(state);
    start_task(pool, &writer.task);
    await_passive(pool);
    fdatasync(fileno(file));
    posix_fadvise(fileno(file), 0, 0, POSIX_FADV_DONTNEED); /* so that reading has to wait */
    lseek(fileno(file), 14, SEEK_SET);
    start_task(pool, &reader.task);
    await_passive(pool);
    assert_int_equal(reader.result, SIZE - 10);
    assert_memory_equal(read_back, written + 10, SIZE - 10);
    lpel_pool_free(pool);
    fclose(file);
}

static void errors_come_back_and_raise_no_signal(void **state)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    close(ends[0]);
    struct job jobs[] = {
        {.task.run = write_all, .fd = ends[1], .time = -EPIPE},
        {.task.run = write_all, .fd = open("/dev/full", O_WRONLY), .time = -ENOSPC},
        {.task.run = read_all, .fd = open("/", O_RDONLY), .time = -EISDIR},
        {.task.run = read_all, .fd = -1, .time = -EBADF}};
    struct lpel_pool *pool = one_worker(state);
    for (size_t i = 0; i < COUNT(jobs); i++) {
        start_task(pool, &jobs[i].task);
        await_passive(pool);
        assert_int_equal(jobs[i].result, jobs[i].time);
        close(jobs[i].fd);
    }
    lpel_pool_free(pool);
}

static void many_timers_run_at_once_and_none_ends_early(void **state)
{
    enum { SLEEPERS = 300 }; /* more than the ring has entries */
    static struct job jobs[SLEEPERS];
    struct job longest = {.task.run = doze, .time = 1000LL * BASE_SECOND};
    struct lpel_pool *pool = one_worker(state);
    start_task(pool, &longest.task);
    int count = *state ? SLEEPERS / 10 : SLEEPERS;
    for (int i = 0; i < count; i++) {
        jobs[i] = (struct job){.task.run = doze, .time = (10 + i % 7) * BASE_MS};
        start_task(pool, &jobs[i].task);
    }
    for (int i = 0; i < count; i++) {
        await_flag(&jobs[i].done);
        assert_int_equal(jobs[i].result, 0);
        assert_true(jobs[i].time >= (10 + i % 7) * BASE_MS);
    }
    assert_false(lpel_pool_passive(pool));
    lpel_pool_free(pool);
    assert_int_equal(longest.result, -ECANCELED);
}

static void a_cancel_wakes_readers_and_writers(void **state)
{
    int silent[2], unread[2];
    assert_int_equal(pipe(silent) | pipe(unread), 0);
    struct job reader = {.task.run = read_all, .fd = silent[0]};
    struct job writer = {.task.run = write_all, .fd = unread[1]};
    struct job timer = {.task.run = doze, .time = 5 * BASE_MS};
    struct lpel_pool *pool = one_worker(state);
    start_task(pool, &reader.task);
    start_task(pool, &writer.task);
    start_task(pool, &timer.task);
    await_flag(&timer.done);
    lpel_pool_free(pool);
    assert_int_equal(reader.result, -ECANCELED);
    assert_int_equal(writer.result, -ECANCELED);
    for (int i = 0; i < 2; i++) {
        close(silent[i]);
        close(unread[i]);
    }
}

#define BOTH_WAYS(test)                                                                            \
    cmocka_unit_test(test),                                                                        \
    {                                                                                              \
#test " without io_uring", test, NULL, NULL, written                                       \
    }

int main(void)
{
    for (size_t i = 0; i < SIZE; i++)
        written[i] = (unsigned char)(i * i >> 7);
    const struct CMUnitTest tests[] = {BOTH_WAYS(two_tasks_talk_through_a_pipe),
                                       BOTH_WAYS(a_file_is_used_at_its_position),
                                       BOTH_WAYS(errors_come_back_and_raise_no_signal),
                                       BOTH_WAYS(many_timers_run_at_once_and_none_ends_early),
                                       BOTH_WAYS(a_cancel_wakes_readers_and_writers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
