/* --latency, and programs that were built before it existed. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdatomic.h>
#include <unistd.h>

struct gauge {
    atomic_long left, most_inside;
};

static int make(weir_call *call)
{
    struct gauge *gauge = weir_context(call);
    int status = WEIR_OK;
    for (long n = 1; n <= 400 && status == WEIR_OK; n++) {
        status = weir_emit(call, 0);
        if (n - gauge->left > gauge->most_inside)
            gauge->most_inside = n - gauge->left;
    }
    return status;
}

static int pass(weir_call *call)
{
    return weir_emit(call, 0);
}

static int take_slowly(weir_call *call)
{
    usleep(500);
    ((struct gauge *)weir_context(call))->left++;
    return WEIR_OK;
}

static weir_net *build(void *gauge)
{
    return weir_serial(
        weir_box_with(.name = "make", .signature = "-> ()", .call = make, .context = gauge),
        weir_box_with(.name = "take", .signature = "() ->", .call = take_slowly, .context = gauge));
}

static long most_inside(double latency)
{
    struct gauge gauge = {0};
    struct outcome outcome = run_trial(
        &(struct trial){.build = build, .context = &gauge, .options = {.latency = latency}});
    assert_succeeded(outcome);
    assert_int_equal(gauge.left, 400);
    outcome_free(&outcome);
    return gauge.most_inside;
}

/* A slower machine only makes the stream shorter still. */
static void a_latency_shortens_the_streams(void **state)
{
    (void)state;
    assert_in_range(most_inside(1e-3), 1, 6);
    assert_in_range(most_inside(0), 7, 400);
}

static void an_older_program_keeps_arguments_named_like_newer_options(void **state)
{
    (void)state;
    weir_options options = WEIR_OPTIONS_INIT;
    options.size = offsetof(weir_options, latency);
    options.replicate[0] = "not the library's memory";
    char *words[] = {"old", "--latency", "low", "--workers", "1", "--replicate=3", NULL};
    int count = COUNT(words) - 1;
    assert_int_equal(weir_options_parse(&options, &count, words, NULL), WEIR_OK);
    assert_int_equal(count, 4);
    assert_string_equal(words[2], "low");
    assert_string_equal(words[3], "--replicate=3");
    assert_int_equal(options.workers, 1);

    weir_run *run;
    assert_int_equal(weir_start(weir_box("pass", "() -> ()", pass), &options, &run, NULL), WEIR_OK);
    assert_int_equal(weir_wait(run, NULL), WEIR_OK);
    weir_free(run);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_latency_shortens_the_streams),
        cmocka_unit_test(an_older_program_keeps_arguments_named_like_newer_options)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
