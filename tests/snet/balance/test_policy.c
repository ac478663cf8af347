/* The policy alone, on made-up figures. tests/simulated has it at work in whole runs. */
#include "base/random.h"
#include "snet/balance/policy.h"
#include "tests/support/test.h"

#include <math.h>

static const double ROUND = 0.02;

struct world {
    struct snet_policy policy;
    struct snet_observation seen;
    double wobble; /* of the strain, from round to round */
    uint64_t random;
};

static struct world calm_world(void)
{
    return (struct world){
        .seen = {.elapsed = ROUND, .least_window = 0.25, .work_rate = 1, .surprise = 0.03}};
}

/* The first occasion within so many seconds. */
static enum snet_occasion await(struct world *world, double seconds)
{
    for (double end = world->seen.now + seconds; world->seen.now < end;) {
        struct snet_observation seen = world->seen;
        seen.now = world->seen.now += ROUND;
        seen.strain += world->wobble * (base_random_unit(&world->random) - 0.5);
        enum snet_occasion occasion = snet_policy_observe(&world->policy, &seen);
        if (occasion != SNET_NOTHING_DUE)
            return occasion;
    }
    return SNET_NOTHING_DUE;
}

static int review_until_settled(struct world *world)
{
    int reviews = 0;
    for (; await(world, 10) == SNET_REVIEW_DUE; reviews++) {
        assert_true(snet_policy_age(&world->policy) < 2);
        snet_policy_reviewed(&world->policy, 0, false);
    }
    return reviews;
}

static void reviews_thin_out_and_start_again_when_the_load_changes(void **state)
{
    (void)state;
    struct world world = calm_world();
    assert_int_equal(review_until_settled(&world), 5);
    world.seen.strain += 0.04;
    assert_int_equal(await(&world, 100), SNET_NOTHING_DUE);
    world.seen.strain += 0.04;
    assert_int_equal(await(&world, ROUND), SNET_LOAD_CHANGED);
    assert_int_equal(review_until_settled(&world), 5);
    world.seen.surprise = 0.3;
    assert_int_equal(await(&world, ROUND), SNET_LOAD_CHANGED);
    /* Costs that are always as far off are just uneven. */
    assert_int_equal(review_until_settled(&world), 5);
    assert_true(world.policy.settled);
}

static void the_margin_follows_the_noise_and_not_a_trend(void **state)
{
    (void)state;
    struct world calm = calm_world(), noisy = calm_world();
    noisy.wobble = 0.1;
    while (await(&calm, ROUND) != SNET_REVIEW_DUE)
        calm.seen.strain += 0.1;
    assert_int_equal(await(&noisy, 1), SNET_REVIEW_DUE);
    assert_true(snet_policy_benefit(&calm.policy, 0.03, 0) > 0);
    assert_true(snet_policy_benefit(&calm.policy, 0.01, 0) < 0);
    assert_true(snet_policy_benefit(&noisy.policy, 0.03, 0) < 0);
    assert_true(snet_policy_benefit(&noisy.policy, 0.5, 0) > 0);
}

static void dear_moves_wait_until_the_load_has_lasted_long_enough_to_pay(void **state)
{
    (void)state;
    struct world world = calm_world();
    while (await(&world, 100) == SNET_REVIEW_DUE &&
           snet_policy_benefit(&world.policy, 0.5, 10) <= 0)
        snet_policy_reviewed(&world.policy, 0, true);
    assert_in_range((int)world.seen.now, 20, 40);
}

static void a_change_during_the_last_reviews_is_seen_and_waits_for_its_cause(void **state)
{
    (void)state;
    struct world world = calm_world();
    while (await(&world, 10) == SNET_REVIEW_DUE && !world.policy.is_refined)
        snet_policy_reviewed(&world.policy, 0, true);
    world.seen.surprise = 0.3;
    assert_int_equal(await(&world, ROUND), SNET_LOAD_CHANGED);
    world.seen.surprise = -1;
    assert_int_equal(await(&world, 0.5), SNET_NOTHING_DUE);
    world.seen.surprise = 0.3;
    assert_int_equal(await(&world, ROUND), SNET_REVIEW_DUE);
}

static void a_surprise_after_the_last_remapping_starts_no_new_series_of_reviews(void **state)
{
    (void)state;
    struct world world = calm_world();
    while (await(&world, 10) == SNET_REVIEW_DUE && snet_policy_age(&world.policy) < 1.5)
        snet_policy_reviewed(&world.policy, 0, false);
    snet_policy_reviewed(&world.policy, 0.05, false);
    world.seen.surprise = 0.3;
    world.seen.strain += 0.5;
    assert_int_equal(await(&world, ROUND), SNET_NOTHING_DUE);
    world.seen.surprise = 0.03;
    assert_int_equal(await(&world, 1), SNET_REVIEW_DUE);
    assert_true(snet_policy_benefit(&world.policy, 0.03, 0) > 0);
    snet_policy_reviewed(&world.policy, 0, false);
    assert_true(world.policy.settled);
}

/* The age at which a gain of 20% is taken, after a change that ends a calm of so many seconds. */
static double age_when_taken(double calm, double move_seconds)
{
    struct world world = calm_world();
    review_until_settled(&world);
    assert_int_equal(await(&world, calm), SNET_NOTHING_DUE);
    world.seen.surprise = 0.3;
    assert_int_equal(await(&world, ROUND), SNET_LOAD_CHANGED);
    while (await(&world, 100) == SNET_REVIEW_DUE &&
           snet_policy_benefit(&world.policy, 0.2, move_seconds) <= 0)
        snet_policy_reviewed(&world.policy, 0, true);
    return snet_policy_age(&world.policy);
}

static void an_earlier_load_counts_towards_the_next_but_only_so_far(void **state)
{
    (void)state;
    assert_true(age_when_taken(1, 0.4) < 1);
    assert_true(age_when_taken(1000, 10) > 50);
}

/* Takes a placement that promises 100%, and then does this much work. */
static struct snet_judgement try_out(struct world *world, double work_rate, double former,
                                     double present)
{
    *world = calm_world();
    assert_int_equal(await(world, 1), SNET_REVIEW_DUE);
    snet_policy_reviewed(&world->policy, 1, false);
    world->seen.moving = true;
    assert_int_equal(await(world, 1), SNET_NOTHING_DUE);
    world->seen.moving = false;
    world->seen.work_rate = work_rate;
    assert_int_equal(await(world, 1), SNET_REVIEW_DUE);
    return snet_policy_judge(&world->policy, former, present);
}

static void a_remapping_is_judged_by_what_was_measured(void **state)
{
    (void)state;
    struct world world;
    assert_false(try_out(&world, 1.3, 1, 2).take_back);
    assert_true(snet_policy_benefit(&world.policy, 0.1, 0) > 0);

    /* One that gave nothing stays, but its like is not believed again. */
    assert_false(try_out(&world, 1, 1, 2).take_back);
    assert_true(snet_policy_benefit(&world.policy, 1, 0) < 0);

    struct snet_judgement judgement = try_out(&world, 0.7, 1, 2);
    assert_true(judgement.take_back);
    assert_float_equal(judgement.outcome, -0.3, 1e-6);
    assert_true(snet_policy_benefit(&world.policy, 1, 0) < 0);
    assert_true(snet_policy_benefit(&world.policy, 1.2, 0) > 0);

    /* The model has learnt why, so it is still trusted. */
    assert_true(try_out(&world, 0.7, 1, 0.7).take_back);
    assert_true(snet_policy_benefit(&world.policy, 0.1, 0) > 0);

    /* The former placement could not have kept its rate up. */
    assert_false(try_out(&world, 0.7, 0.5, 1).take_back);
}

static void a_remapping_is_not_judged_by_the_time_in_which_streams_open_up(void **state)
{
    (void)state;
    struct world world = calm_world();
    assert_int_equal(await(&world, 1), SNET_REVIEW_DUE);
    snet_policy_reviewed(&world.policy, 1, false);
    world.seen.ramping = true;
    world.seen.work_rate = 0.3;
    for (int review = 0; review < 2; review++) {
        assert_int_equal(await(&world, 1), SNET_REVIEW_DUE);
        assert_false(snet_policy_knows_rate(&world.policy));
        snet_policy_reviewed(&world.policy, 0, false);
    }
    world.seen.ramping = false;
    world.seen.work_rate = 2;
    assert_int_equal(await(&world, 2), SNET_REVIEW_DUE);
    struct snet_judgement judgement = snet_policy_judge(&world.policy, 1, 2);
    assert_float_equal(judgement.promise, 1, 1e-6);
    assert_float_equal(judgement.outcome, 1, 1e-6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reviews_thin_out_and_start_again_when_the_load_changes),
        cmocka_unit_test(the_margin_follows_the_noise_and_not_a_trend),
        cmocka_unit_test(a_remapping_is_not_judged_by_the_time_in_which_streams_open_up),
        cmocka_unit_test(dear_moves_wait_until_the_load_has_lasted_long_enough_to_pay),
        cmocka_unit_test(a_change_during_the_last_reviews_is_seen_and_waits_for_its_cause),
        cmocka_unit_test(a_surprise_after_the_last_remapping_starts_no_new_series_of_reviews),
        cmocka_unit_test(an_earlier_load_counts_towards_the_next_but_only_so_far),
        cmocka_unit_test(a_remapping_is_judged_by_what_was_measured)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
