/* Loops and fresh input: it flows while they do not grow, and is held back while they do. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdatomic.h>
#include <unistd.h>

enum { MIB = 1 << 20 };

struct loop {
    int64_t inputs, large; /* the first `large` inputs have `size` bytes */
    size_t size;
    int64_t rounds;
    bool through_lanes;
    atomic_long entered, left, most_inside;
};

static int make(weir_call *call)
{
    const struct loop *loop = weir_context(call);
    int status = WEIR_OK;
    for (int64_t n = 0; n < loop->inputs && status == WEIR_OK; n++) {
        status = weir_emit(call, 0, weir_field_new(NULL, n < loop->large ? loop->size : 1), n, 0);
        /* Gives the conductor time to see how much the loop holds. */
        if (status == WEIR_OK && !loop->rounds && n == loop->large)
            status = weir_sleep(call, 0.05);
    }
    return status;
}

/* Sends the large records round, slowly enough that each is published at once, until the last input
 * has come. */
static int wait_for_last(weir_call *call)
{
    const struct loop *loop = weir_context(call);
    bool *ready = weir_state(call);
    int64_t n = weir_tag(call, 1);
    *ready |= n == loop->inputs - 1;
    if (n >= loop->large)
        return WEIR_OK;
    usleep(50);
    return *ready ? weir_emit(call, 1) : weir_emit(call, 0, weir_get(call, 0), n, 0);
}

static int go_round(weir_call *call)
{
    struct loop *loop = weir_context(call);
    int64_t round = weir_tag(call, 2);
    if (round == 0) {
        long inside = ++loop->entered - loop->left;
        loop->most_inside = inside > loop->most_inside ? inside : loop->most_inside;
    }
    if (round < loop->rounds)
        return weir_emit(call, 0, weir_get(call, 0), weir_tag(call, 1), round + 1);
    loop->left++;
    return weir_emit(call, 1);
}

static weir_net *build(void *context)
{
    const struct loop *loop = context;
    weir_net *body = weir_box_with(.name = "body",
                                   .signature = "(data, <n>, <round>) -> (data, <n>, <round>) | ()",
                                   .call = loop->rounds ? go_round : wait_for_last,
                                   .context = context, .state_size = sizeof(bool));
    /* Input then enters a task of its own, which never has a record from the loop to prefer. */
    if (loop->through_lanes)
        body = weir_serial(weir_filter("[{<round>} -> {<round>, <k = round min 1>}]"),
                           weir_split(body, "<k>"));
    return weir_serial(weir_box_with(.name = "make", .signature = "-> (data, <n>, <round>)",
                                     .call = make, .context = context),
                       weir_feedback(body, "{<n>}"));
}

static void run_loop(struct loop *loop, int ranks, size_t outputs)
{
    struct outcome outcome =
        run_trial(&(struct trial){.build = build,
                                  .context = loop,
                                  .ranks = ranks,
                                  .options = {.placement = "round-robin", .remap = "off"}});
    assert_succeeded(outcome);
    assert_int_equal(outcome.count, outputs);
    outcome_free(&outcome);
}

static void input_flows_past_records_that_wait_for_it(void **state)
{
    (void)state;
    const struct {
        int64_t count;
        size_t size;
    } cases[] = {{1, 1}, {1, MIB}, {3, MIB}, {1, 40 * MIB}, {3, 20 * MIB}};
    for (size_t i = 0; i < COUNT(cases); i++)
        for (int ranks = 1; ranks <= 2; ranks++)
            run_loop(&(struct loop){.inputs = 300, .large = cases[i].count, .size = cases[i].size},
                     ranks, cases[i].count);
}

/* Each record makes 200 rounds, which allows five rises of a megabyte or two. */
static void a_loop_that_input_would_swell_stays_small(void **state)
{
    (void)state;
    struct loop loop = {.inputs = 3000, .large = 3000, .size = MIB / 4, .rounds = 200};
    run_loop(&loop, 1, loop.inputs);
    assert_in_range(loop.most_inside, 1, 100);
}

/* Here only the conductor can hold the source back, so allow for its being late. */
static void so_does_one_that_input_enters_by_another_task(void **state)
{
    (void)state;
    struct loop loop = {
        .inputs = 6000, .large = 6000, .size = MIB / 4, .rounds = 200, .through_lanes = true};
    run_loop(&loop, 1, loop.inputs);
    assert_in_range(loop.most_inside, 1, loop.inputs / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(input_flows_past_records_that_wait_for_it),
        cmocka_unit_test(a_loop_that_input_would_swell_stays_small),
        cmocka_unit_test(so_does_one_that_input_enters_by_another_task)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
