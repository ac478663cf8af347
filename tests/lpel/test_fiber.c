#include "lpel/fiber.h"
#include "tests/support/test.h"

#include <fenv.h>
#include <pthread.h>
#include <unistd.h>

struct job {
    struct lpel_fiber *fiber;
    double sum;
    uint64_t product;
    int rounding;
};

/* Enough live values to fill the registers that a callee must keep. */
static void add_up(struct job *job, bool suspend)
{
    double a = 1, b = 2, c = 3, d = 4, e = 5, f = 6, g = 7, h = 8;
    uint64_t p = 3, q = 5, r = 7, s = 11, t = 13, u = 17;
    for (int i = 0; i < 100; i++) {
        a += b, b += c, c += d, d += e, e += f, f += g, g += h, h += i;
        p *= q | 1, q += r, r ^= s, s += t, t *= u | 1, u += i;
        if (suspend)
            lpel_fiber_suspend(job->fiber);
    }
    job->sum = a + b + c + d + e + f + g + h;
    job->product = p + q + r + s + t + u;
}

static void add_up_with_pauses(void *job)
{
    add_up(job, true);
}

static struct lpel_fiber *fiber_for(void (*function)(void *), struct job *job)
{
    job->fiber = lpel_fiber_new(LPEL_STACK_SIZE, -1);
    assert_non_null(job->fiber);
    job->fiber->function = function;
    job->fiber->argument = job;
    return job->fiber;
}

static void *resume(void *fiber)
{
    return lpel_fiber_resume(fiber) ? fiber : NULL;
}

static void locals_survive_switches_between_threads(void **state)
{
    (void)state;
    struct job plain, job;
    add_up(&plain, false);
    struct lpel_fiber *fiber = fiber_for(add_up_with_pauses, &job);
    for (int use = 0; use < 2; use++) {
        int turns = 0;
        for (void *returned = NULL; !returned; turns++) {
            pthread_t thread;
            if (turns % 10) {
                returned = resume(fiber);
            } else {
                assert_int_equal(pthread_create(&thread, NULL, resume, fiber), 0);
                pthread_join(thread, &returned);
            }
        }
        assert_int_equal(turns, 101);
        assert_true(job.sum == plain.sum && job.product == plain.product);
    }
    lpel_fiber_free(fiber);
}

static double third(void)
{
    volatile double one = 1, three = 3, result = one / three;
    return result;
}

static void round_upwards(void *argument)
{
    struct job *job = argument;
    fesetround(FE_UPWARD);
    lpel_fiber_suspend(job->fiber);
    job->rounding = fegetround();
    job->sum = third();
}

static void each_side_keeps_its_rounding_mode(void **state)
{
    (void)state;
    struct job job;
    double nearest = third();
    struct lpel_fiber *fiber = fiber_for(round_upwards, &job);
    assert_false(lpel_fiber_resume(fiber));
    assert_int_equal(fegetround(), FE_TONEAREST);
    assert_true(third() == nearest);
    assert_true(lpel_fiber_resume(fiber));
    assert_int_equal(job.rounding, FE_UPWARD);
    assert_true(job.sum > nearest);
    lpel_fiber_free(fiber);
}

/* The kernel refuses to read a guard on our behalf, where touching it would be fatal. */
static bool is_readable(const char *address)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    bool readable = write(ends[1], address, 1) == 1;
    close(ends[0]);
    close(ends[1]);
    return readable;
}

static void a_guard_lies_below_the_whole_stack(void **state)
{
    (void)state;
    struct lpel_fiber *fiber = lpel_fiber_new(100000, -1);
    const char *bottom = fiber->context.bottom;
    assert_true(fiber->context.size >= 100000);
    assert_true(is_readable(bottom));
    assert_false(is_readable(bottom - 1));
    assert_false(is_readable(bottom - 100000));
    assert_true(lpel_fiber_guards(fiber, bottom - 1));
    assert_false(lpel_fiber_guards(fiber, bottom));
    lpel_fiber_free(fiber);
    assert_null(lpel_fiber_new(SIZE_MAX - 10, -1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(locals_survive_switches_between_threads),
                                       cmocka_unit_test(each_side_keeps_its_rounding_mode),
                                       cmocka_unit_test(a_guard_lies_below_the_whole_stack)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
