/* What boxes print is whole and in causal order, wherever they run and however they move. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { STAGES = 5 };

static struct {
    int inputs, padding;
    _Atomic int away; /* lines printed on other ranks */
} plan;

static int count(weir_call *call)
{
    int status = WEIR_OK;
    for (int n = 0; n < plan.inputs && status == WEIR_OK; n++)
        if ((status = weir_emit(call, 0, n, 0)) == WEIR_OK && n % 16 == 0)
            status = weir_sleep(call, 2e-4);
    return status;
}

static int print_line(weir_call *call, int stage, int n)
{
    plan.away += weir_rank(call) != 0;
    return weir_printf(call, "%d %d %*s\n", stage, n, plan.padding, "end");
}

static int print_and_pass(weir_call *call)
{
    int *stage = weir_state(call), n = (int)weir_tag(call, 0);
    *stage = (int)weir_tag(call, 1);
    int status = print_line(call, *stage, n);
    return status == WEIR_OK ? weir_emit(call, 0, n, *stage + 1) : status;
}

static int print_last(weir_call *call)
{
    return print_line(call, *(int *)weir_state(call), plan.inputs);
}

static weir_net *build(void *context)
{
    (void)context;
    weir_net *net = weir_box("count", "-> (<n>, <stage>)", count);
    for (int i = 0; i < STAGES; i++)
        net = weir_serial(net, weir_box_with(.name = "print", .call = print_and_pass,
                                             .signature = "(<n>, <stage>) -> (<n>, <stage>)",
                                             .state_size = sizeof(int), .finish = print_last));
    return net;
}

/* Each stage has printed every number in turn, and each after the stage before it. */
static void assert_causal(const char *path)
{
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    int next[STAGES] = {0};
    char *line = NULL, *rest;
    for (size_t room = 0; getline(&line, &room, file) > 0;) {
        long stage = strtol(line, &rest, 10), n = strtol(rest, &rest, 10);
        assert_in_range(stage, 0, STAGES - 1);
        assert_int_equal(n, next[stage]++);
        assert_true(stage == 0 || next[stage - 1] > n);
        assert_int_equal(strlen(rest), plan.padding + 2);
    }
    for (int stage = 0; stage < STAGES; stage++)
        assert_int_equal(next[stage], plan.inputs + 1);
    free(line);
    fclose(file);
}

static uint64_t run_and_check(struct trial trial)
{
    char path[] = "/tmp/weir-printing-XXXXXX";
    close(mkstemp(path));
    trial.build = build;
    trial.options.output = path;
    trial.options.placement = "round-robin";
    plan.away = 0;
    struct outcome outcome = run_trial(&trial);
    assert_succeeded(outcome);
    assert_causal(path);
    assert_true(trial.ranks == 1 || plan.away > 0);
    unlink(path);
    outcome_free(&outcome);
    return outcome.plans;
}

static void boxes_print_from_every_rank(void **state)
{
    (void)state;
    plan.inputs = 300;
    plan.padding = 3;
    for (int seed = 0; seed < 12; seed++)
        run_and_check((struct trial){.ranks = 1 + seed % 6,
                                     .seed = seed,
                                     .max_delay = 500000,
                                     .options = {.remap = "off", .workers = 1 + seed % 2}});
}

static void moves_keep_the_order(void **state)
{
    (void)state;
    plan.inputs = 600;
    plan.padding = 40;
    uint64_t plans = 0;
    for (int seed = 0; seed < 12; seed++)
        plans += run_and_check((struct trial){
            .ranks = 2 + seed % 3, .seed = seed, .max_delay = 300000, .options.remap = "shuffle"});
    assert_true(plans >= 12);
}

static void lines_longer_than_any_buffer_stay_whole(void **state)
{
    (void)state;
    plan.inputs = 3;
    plan.padding = 5 << 20;
    run_and_check((struct trial){.ranks = 3, .options.remap = "off"});
}

static int print_and_fail(weir_call *call)
{
    weir_printf(call, "last words\n");
    return weir_fail(call, "as planned");
}

static weir_net *build_failure(void *context)
{
    (void)context;
    return weir_pin(weir_box("fail", "-> (<n>)", print_and_fail), 1);
}

/* A failure wakes every task of a rank, which still has lines to send. */
static void a_run_may_fail_with_lines_on_their_way(void **state)
{
    (void)state;
    for (int seed = 0; seed < 100; seed++) {
        struct outcome outcome = run_trial(&(struct trial){
            .build = build_failure, .ranks = 2, .seed = seed, .options.output = "/dev/null"});
        assert_int_equal(outcome.status, WEIR_FAILED);
        assert_non_null(strstr(outcome.error.message, "as planned"));
        outcome_free(&outcome);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(boxes_print_from_every_rank),
                                       cmocka_unit_test(moves_keep_the_order),
                                       cmocka_unit_test(a_run_may_fail_with_lines_on_their_way),
                                       cmocka_unit_test(lines_longer_than_any_buffer_stay_whole)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
