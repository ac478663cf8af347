/* What a task can rely on from one turn to the next. */
#include "tests/lpel/pools.h"
#include "tests/support/test.h"

struct parker {
    struct lpel_task task;
    atomic_bool parked, requested;
    int calls, served;
};

/* Looks for a request at the top, and on the first call parks for some other reason. */
static void serve_and_park(struct lpel_task *task)
{
    struct parker *parker = (struct parker *)task;
    parker->served += atomic_exchange(&parker->requested, false);
    if (parker->calls++ == 0) {
        parker->parked = true;
        lpel_park(task);
    }
}

static void a_wake_during_a_wait_is_followed_by_a_call_from_the_top(void **state)
{
    (void)state;
    for (size_t stack_size = 0; stack_size <= 1 << 16; stack_size += 1 << 16) {
        struct parker parker = {.task = {.run = serve_and_park, .stack_size = stack_size}};
        struct lpel_pool *pool = start_pool((struct lpel_config){.workers = 1});
        start_task(pool, &parker.task);
        await_flag(&parker.parked);
        await_passive(pool);
        parker.requested = true;
        lpel_wake(&parker.task, NULL);
        await_passive(pool);
        assert_int_equal(parker.served, 1);
        assert_int_equal(parker.calls, 2);
        lpel_pool_free(pool);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_wake_during_a_wait_is_followed_by_a_call_from_the_top)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
