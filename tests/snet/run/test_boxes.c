/* What boxes see and do: inheritance, fields, state, the end of input, and mistakes. */
#include "base/clock.h"
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

static weir_net *as_given(void *net)
{
    return net;
}

static weir_record *one_record(void *context, size_t index)
{
    (void)context;
    weir_record *record = index ? NULL : weir_record_new();
    if (record) {
        weir_record_set(record, "text", weir_field_new("hello", 5));
        weir_record_set(record, "extra", weir_field_new("more", 4));
        weir_record_set(record, "<n>", -3);
        weir_record_set(record, "<id>", 7);
    }
    return record;
}

static struct outcome run_on_one_record(weir_net *net)
{
    return run_trial(&(struct trial){.build = as_given, .context = net, .input = one_record});
}

static void assert_field(const weir_record *record, const char *label, const char *text)
{
    assert_int_equal(weir_size(weir_record_field(record, label)), strlen(text));
    assert_memory_equal(weir_data(weir_record_field(record, label)), text, strlen(text));
}

static int two_ways(weir_call *call)
{
    int status =
        weir_emit(call, 0, weir_field_slice(weir_get(call, 1), 1, 3), weir_tag(call, 0) * 2);
    return status ? status : weir_emit(call, 1);
}

static void what_a_box_does_not_name_is_inherited(void **state)
{
    (void)state;
    struct outcome outcome =
        run_on_one_record(weir_box("b", "(<n>, text) -> (part, <id>) | ()", two_ways));
    assert_succeeded(outcome);
    assert_int_equal(outcome.count, 2);
    assert_field(outcome.records[0], "part", "ell");
    assert_field(outcome.records[0], "extra", "more");
    assert_int_equal(weir_record_tag(outcome.records[0], "<id>", 0), -6);
    assert_null(weir_record_label(outcome.records[0], 3));
    assert_int_equal(weir_record_tag(outcome.records[1], "<id>", 0), 7);
    assert_null(weir_record_label(outcome.records[1], 2));
    outcome_free(&outcome);
}

static int capitalise(weir_call *call)
{
    const void *before = weir_data(weir_get(call, 0));
    weir_field *text = weir_take(call, 0);
    *(char *)weir_data(text) = 'H';
    bool copied = weir_data(text) != before;
    return weir_emit(call, 0, text, copied);
}

static void a_field_is_copied_only_if_it_is_shared(void **state)
{
    (void)state;
    for (int shared = 0; shared < 2; shared++) {
        struct outcome outcome = run_on_one_record(
            weir_serial(weir_filter(shared ? "[{text} -> {text, extra = text}]" : "[]"),
                        weir_box("b", "(text) -> (text, <copied>)", capitalise)));
        assert_succeeded(outcome);
        assert_field(outcome.records[0], "text", "Hello");
        assert_field(outcome.records[0], "extra", shared ? "hello" : "more");
        assert_int_equal(weir_record_tag(outcome.records[0], "<copied>", -1), shared);
        outcome_free(&outcome);
    }
}

static int blunder(weir_call *call)
{
    switch (*(int *)weir_context(call)) {
    case 0:
        return weir_fail(call, "cause %d", 42);
    case 1:
        return -1;
    case 2:
        return (int)weir_tag(call, 2);
    case 3:
        return (int)weir_tag(call, 0);
    case 4:
        weir_field_release(weir_take(call, 0));
        return (int)weir_size(weir_get(call, 0));
    case 5:
        return weir_emit(call, 1, weir_field_new("x", 1));
    case 6:
        return weir_emit(call, 0, weir_field_new("x", 1));
    case 7:
        return weir_emit(call, 0, 1, weir_field_new("x", 1));
    case 8:
        return weir_emit(call, 0, weir_field_new(NULL, SIZE_MAX), 1);
    default:
        weir_save(call, "x", 1);
        return WEIR_OK;
    }
}

static void a_mistake_names_the_box_and_the_cause(void **state)
{
    (void)state;
    const char *causes[] = {"cause 42",
                            "failed with status -1",
                            "input 2, but has 2",
                            "as a tag, but that is text",
                            "which it has taken",
                            "output list 1, but has 1",
                            "1 values for {out, <m>}",
                            "a number for out",
                            "NULL for out",
                            "only in `save`"};
    for (int which = 0; which < (int)COUNT(causes); which++) {
        struct outcome outcome = run_on_one_record(weir_name(
            weir_split(weir_box_with(.name = "oaf", .signature = "(text, <n>) -> (out, <m>)",
                                     .call = blunder, .context = &which),
                       "<id>"),
            "lane"));
        assert_int_equal(outcome.status, WEIR_FAILED);
        assert_contains(outcome.error.message, "box \"lane[7]/oaf\": ");
        assert_contains(outcome.error.message, causes[which]);
    }
}

static void a_record_that_does_not_fit_is_shown(void **state)
{
    (void)state;
    struct outcome outcome = run_on_one_record(weir_box("picky", "(<absent>) ->", blunder));
    assert_int_equal(outcome.status, WEIR_FAILED);
    assert_contains(outcome.error.message, "<n>=-3");
    assert_contains(outcome.error.message, "does not match box \"picky\", which takes {<absent>}");
}

/* ---- Several ranks */

struct census {
    atomic_int created, destroyed;
    int flags;
    int64_t fail_at;
};

static int count_up(weir_call *call)
{
    int status = WEIR_OK;
    for (int64_t n = 0; n < *(int64_t *)weir_context(call) && status == WEIR_OK; n++)
        status = n % 10 ? weir_emit(call, 0, n) : weir_sleep(call, 1e-3) || weir_emit(call, 0, n);
    return status;
}

static int create(weir_call *call)
{
    ((struct census *)weir_context(call))->created++;
    *(int *)weir_state(call) = weir_rank(call);
    return WEIR_OK;
}

static void destroy(void *state, void *census)
{
    (void)state;
    ((struct census *)census)->destroyed++;
}

static int say_where(weir_call *call)
{
    if (weir_tag(call, 0) == ((struct census *)weir_context(call))->fail_at)
        return weir_fail(call, "unlucky");
    return weir_emit(call, 0, weir_rank(call), *(int *)weir_state(call));
}

static weir_net *census_net(void *context)
{
    static int64_t some = 600, endless = INT64_MAX;
    struct census *census = context;
    return weir_serial(weir_box_with(.name = "count", .signature = "-> (<n>)", .call = count_up,
                                     .context = census->fail_at < 0 ? &some : &endless),
                       weir_box_with(.name = "where", .signature = "(<n>) -> (<rank>, <born>)",
                                     .call = say_where, .context = census,
                                     .state_size = sizeof(int), .create = create,
                                     .destroy = destroy, .flags = census->flags));
}

static struct outcome shuffle_census(struct census *census)
{
    struct outcome outcome =
        run_trial(&(struct trial){.build = census_net,
                                  .context = census,
                                  .ranks = 3,
                                  .seed = 1,
                                  .options = {.remap = "shuffle", .placement = "round-robin"}});
    assert_int_equal(census->created, census->destroyed);
    for (size_t i = 0; i < outcome.count; i++)
        assert_int_equal(weir_record_tag(outcome.records[i], "<rank>", -1),
                         weir_record_tag(outcome.records[i], "<born>", -2));
    return outcome;
}

static void state_that_cannot_be_saved_stays_and_scratch_is_made_again(void **state)
{
    (void)state;
    for (int flags = 0; flags <= WEIR_SCRATCH; flags += WEIR_SCRATCH) {
        struct census census = {.flags = flags, .fail_at = -1};
        struct outcome outcome = shuffle_census(&census);
        assert_succeeded(outcome);
        assert_int_equal(outcome.count, 600);
        assert_int_equal(census.created > 1, flags == WEIR_SCRATCH);
        outcome_free(&outcome);
    }
}

static void a_failure_on_one_rank_stops_an_endless_run_on_all(void **state)
{
    (void)state;
    struct census census = {.fail_at = 77};
    struct outcome outcome = shuffle_census(&census);
    assert_int_equal(outcome.status, WEIR_FAILED);
    assert_string_equal(outcome.error.message, "box \"where\": unlucky");
    outcome_free(&outcome);
}

static int note_key(weir_call *call)
{
    return weir_emit(call, 0, weir_key(call));
}

static int emit_nothing(weir_call *call)
{
    return weir_emit(call, 0);
}

static int do_nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static weir_net *scratch_that_finishes(void *context)
{
    static int64_t keys = 200;
    (void)context;
    weir_net *scratch =
        weir_box_with(.name = "scratch", .signature = "() -> ()", .call = do_nothing,
                      .finish = emit_nothing, .state_size = 8, .flags = WEIR_SCRATCH);
    weir_net *keyed = weir_box_with(.name = "keyed", .signature = "() -> (<key>)", .call = note_key,
                                    .state_size = 8);
    return weir_serial(
        weir_box_with(.name = "count", .signature = "-> (<n>)", .call = count_up, .context = &keys),
        weir_ordered(weir_split(weir_serial(scratch, keyed), "<n>")));
}

static void scratch_is_finished_once_for_each_key(void **state)
{
    (void)state;
    struct outcome outcome = run_trial(
        &(struct trial){.build = scratch_that_finishes, .ranks = 3, .options.remap = "shuffle"});
    assert_succeeded(outcome);
    assert_int_equal(outcome.count, 200);
    for (size_t i = 0; i < outcome.count; i++)
        assert_int_equal(weir_record_tag(outcome.records[i], "<key>", -1), i);
    outcome_free(&outcome);
}

/* ---- One worker, which the box that waits must not hold */

static atomic_bool released;

static int wait_in_foreign_code(weir_call *call)
{
    int status = weir_emit(call, 0, 1);
    for (int64_t start = base_now(); !released; usleep(1000))
        if (base_now() - start > 60LL * BASE_SECOND)
            return weir_fail(call, "the next box never ran");
    return status;
}

static int release(weir_call *call)
{
    (void)call;
    released = true;
    return WEIR_OK;
}

static void a_blocking_box_stalls_no_worker(void **state)
{
    (void)state;
    struct outcome outcome = run_on_one_record(
        weir_serial(weir_box_with(.name = "wait", .signature = "(<n>) -> (<n>)",
                                  .call = wait_in_foreign_code, .flags = WEIR_BLOCKING),
                    weir_box("release", "(<n>) ->", release)));
    assert_succeeded(outcome);
}

static int use_a_big_stack(weir_call *call)
{
    volatile char room[3 << 20];
    for (size_t at = sizeof room; at > 0; at -= 4096)
        room[at - 1] = 1;
    return weir_emit(call, 0, room[4095]);
}

static void a_box_can_ask_for_a_larger_stack(void **state)
{
    (void)state;
    struct outcome outcome =
        run_on_one_record(weir_box_with(.name = "deep", .signature = "(<n>) -> (<n>)",
                                        .call = use_a_big_stack, .stack_size = 8 << 20));
    assert_succeeded(outcome);
    assert_int_equal(weir_record_tag(outcome.records[0], "<n>", 0), 1);
    outcome_free(&outcome);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_a_box_does_not_name_is_inherited),
        cmocka_unit_test(a_field_is_copied_only_if_it_is_shared),
        cmocka_unit_test(a_mistake_names_the_box_and_the_cause),
        cmocka_unit_test(a_record_that_does_not_fit_is_shown),
        cmocka_unit_test(state_that_cannot_be_saved_stays_and_scratch_is_made_again),
        cmocka_unit_test(a_failure_on_one_rank_stops_an_endless_run_on_all),
        cmocka_unit_test(scratch_is_finished_once_for_each_key),
        cmocka_unit_test(a_blocking_box_stalls_no_worker),
        cmocka_unit_test(a_box_can_ask_for_a_larger_stack)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
