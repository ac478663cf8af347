#include "tests/lpel/pools.h"

#include "base/clock.h"
#include "tests/support/test.h"

struct lpel_pool *start_pool(struct lpel_config config)
{
    struct lpel_pool *pool = NULL;
    assert_int_equal(lpel_pool_new(&config, &pool, NULL), WEIR_OK);
    assert_int_equal(lpel_pool_start(pool, NULL), WEIR_OK);
    return pool;
}

void start_task(struct lpel_pool *pool, struct lpel_task *task)
{
    lpel_task_add(pool, task);
    lpel_wake(task, NULL);
}

static void pause_briefly(int64_t since)
{
    assert_true(base_now() - since < 60LL * BASE_SECOND);
    usleep(200);
}

void await_passive(struct lpel_pool *pool)
{
    for (int64_t since = base_now(); !lpel_pool_passive(pool);)
        pause_briefly(since);
}

void await_flag(atomic_bool *flag)
{
    for (int64_t since = base_now(); !atomic_load(flag);)
        pause_briefly(since);
}

bool send_word(struct lpel_writer *writer, uint64_t word)
{
    uint64_t *place = lpel_reserve(writer, 1);
    if (!place)
        return false;
    *place = word;
    lpel_commit(writer, 1, 0);
    lpel_count(writer->task);
    return true;
}
