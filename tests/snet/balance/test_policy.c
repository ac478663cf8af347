/* The policy alone, on made-up figures. */
#include "base/random.h"
#include "snet/balance/policy.h"
#include "tests/support/test.h"

#include <math.h>

struct history {
    struct snet_policy policy;
    struct snet_situation situation;
    double noise; /* of the work rate and the gain */
    uint64_t random;
};

static struct history steady(double gain)
{
    return (struct history){.situation = {.elapsed = 0.05,
                                          .memory = 0.25,
                                          .work_rate = 1,
                                          .predicted = 1,
                                          .work_per_input = 1e-3,
                                          .gain = gain}};
}

/* The first verdict within `seconds`. */
static enum snet_verdict await(struct history *history, double seconds)
{
    enum snet_verdict verdict = SNET_STAY;
    for (double end = history->situation.now + seconds; !verdict && history->situation.now < end;) {
        history->situation.now += history->situation.elapsed;
        struct snet_situation seen = history->situation;
        seen.work_rate += history->noise * (2 * base_random_unit(&history->random) - 1);
        seen.gain += history->noise * (2 * base_random_unit(&history->random) - 1);
        verdict = snet_policy_decide(&history->policy, &seen);
    }
    return verdict;
}

static double time_to_adopt(double gain, double move_seconds)
{
    struct history history = steady(gain);
    history.situation.move_seconds = move_seconds;
    return await(&history, 600) == SNET_ADOPT ? history.situation.now : INFINITY;
}

static void the_larger_the_gain_the_sooner_it_moves(void **state)
{
    (void)state;
    assert_true(time_to_adopt(1, 0) <= 0.1);
    assert_true(time_to_adopt(0.1, 0) > time_to_adopt(1, 0));
    assert_true(time_to_adopt(0.05, 0) > time_to_adopt(0.1, 0));
    assert_true(time_to_adopt(0.05, 0) < 1);
    assert_true(isinf(time_to_adopt(0.02, 0)));
    assert_float_equal(time_to_adopt(1, 10), 10, 1);
}

static void noise_and_brief_spells_move_nothing(void **state)
{
    (void)state;
    struct history history = steady(0);
    assert_int_equal(await(&history, 3), SNET_STAY);
    history.noise = 0.1;
    for (int spell = 0; spell < 100; spell++) {
        history.situation.gain = 0.01;
        assert_int_equal(await(&history, 5), SNET_STAY);
        history.situation.gain = 0.25;
        assert_int_equal(await(&history, 0.12), SNET_STAY);
    }
}

/* Adopts a proposal that promises 100%, which then gives this work rate. */
static struct history on_trial(double work_rate)
{
    struct history history = steady(0);
    await(&history, 1);
    history.situation.gain = 1;
    assert_int_equal(await(&history, 1), SNET_ADOPT);
    history.situation.work_rate = work_rate;
    history.situation.gain = -0.5;
    return history;
}

static void a_trial_is_judged_by_what_was_measured(void **state)
{
    (void)state;
    const struct {
        double work_rate, work_per_input;
        enum snet_verdict verdict;
    } cases[] = {{1.9, 1e-3, SNET_KEEP},
                 {1.2, 1e-3, SNET_KEEP},
                 {1.0, 1e-3, SNET_TAKE_BACK},
                 {0.6, 1e-3, SNET_TAKE_BACK},
                 {1.9, 2e-3, SNET_TAKE_BACK}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct history history = on_trial(cases[i].work_rate);
        history.situation.work_per_input = cases[i].work_per_input;
        assert_int_equal(await(&history, 1), cases[i].verdict);
    }
}

static void a_broken_promise_is_tried_ever_more_seldom(void **state)
{
    (void)state;
    struct history history = on_trial(0.5);
    for (int wait = 60; wait < 500; wait *= 2) {
        history.situation.work_rate = 0.5;
        history.situation.gain = -0.5;
        assert_int_equal(await(&history, 1), SNET_TAKE_BACK);
        history.situation.work_rate = history.situation.gain = 1;
        assert_int_equal(await(&history, wait - 1), SNET_STAY);
        assert_int_equal(await(&history, 2), SNET_ADOPT);
    }
}

static void a_failure_that_the_model_explains_leaves_no_distrust(void **state)
{
    (void)state;
    struct history history = on_trial(0.5);
    history.situation.gain = 0.8;
    assert_int_equal(await(&history, 1), SNET_TAKE_BACK);
    history.situation.work_rate = history.situation.gain = 1;
    assert_int_equal(await(&history, 1), SNET_ADOPT);
}

static void the_end_of_input_or_a_slow_source_is_no_failure(void **state)
{
    (void)state;
    struct history ending = on_trial(0.3), starved = on_trial(0.3);
    ending.situation.input_ended = true;
    assert_int_equal(await(&ending, 5), SNET_STAY);
    starved.situation.source_limited = true;
    assert_int_equal(await(&starved, 5), SNET_KEEP);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_larger_the_gain_the_sooner_it_moves),
        cmocka_unit_test(noise_and_brief_spells_move_nothing),
        cmocka_unit_test(a_trial_is_judged_by_what_was_measured),
        cmocka_unit_test(a_broken_promise_is_tried_ever_more_seldom),
        cmocka_unit_test(a_failure_that_the_model_explains_leaves_no_distrust),
        cmocka_unit_test(the_end_of_input_or_a_slow_source_is_no_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
