/* Broadcasts to the instances of a split, and gathering their answers. The random nets cover them
 * among other combinators; here are the keys that those lack, loops, and mistakes. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { KEYS = 150, INPUTS = 900, ASK_EVERY = 50, ROUNDS = 60, RUN_SECONDS = 60 };

/* ---- Every input adds its number to a key, or asks all keys for their sums. A key that is told 0
 * ends, and so does one that is asked while its sum is a multiple of 7. */

static bool asks(size_t index)
{
    return index % ASK_EVERY == 0;
}

static int key_of(size_t index)
{
    return (int)(index * index / 3 % KEYS);
}

static int64_t number_of(size_t index)
{
    return index % 11 ? (int64_t)index : 0;
}

/* Tags and names sort alike. */
static weir_record *input(void *context, size_t index)
{
    (void)context;
    if (index == INPUTS)
        return NULL;
    weir_record *record = weir_record_new();
    char name[8];
    weir_record_set(record, "<group>", 1);
    weir_record_set(record, "team", weir_field_new("red", 3));
    if (asks(index)) {
        usleep(1000); /* for moves to happen */
        weir_record_set(record, "ask", weir_field_new(&index, sizeof index));
        return record;
    }
    weir_record_set(record, "<n>", number_of(index));
    weir_record_set(record, "<k>", (key_of(index) - KEYS / 2) * 1000);
    weir_record_set(record, "name", weir_field_new(name, sprintf(name, "%03d", key_of(index))));
    return record;
}

static int keep(weir_call *call)
{
    int64_t *sum = weir_state(call);
    if (weir_variant(call) == 0) {
        *sum += weir_tag(call, 0);
        if (!weir_tag(call, 0))
            weir_end(call);
        return WEIR_OK;
    }
    weir_field *ask = weir_take(call, 0); /* which must leave it for the other instances */
    size_t index = *(size_t *)weir_data(ask);
    memset(weir_data(ask), 0xff, sizeof index);
    weir_field_release(ask);
    if (*sum % 7 == 0)
        weir_end(call);
    return weir_emit(call, 0, *sum, (int64_t)index);
}

static int pass(weir_call *call)
{
    ++*(int *)weir_state(call);
    return weir_emit(call, 0, weir_tag(call, 0));
}

static weir_net *build(void *text)
{
    return weir_connect(text,
                        weir_box_with(.name = "keep", .signature = "(<n>) | (ask) -> (<sum>, <at>)",
                                      .call = keep, .state_size = sizeof(int64_t)),
                        weir_box_with(.name = "pass", .signature = "(<sum>) -> (<sum>)",
                                      .call = pass, .state_size = sizeof(int)),
                        weir_box("plain", "(<n>) ->", pass), weir_box("seed", "-> (<n>)", pass));
}

static struct outcome run(struct trial trial)
{
    trial.seed = trial.ranks;
    trial.options = (weir_options){.remap = "shuffle", .placement = "round-robin", .workers = 2};
    alarm(RUN_SECONDS);
    struct outcome outcome = run_trial(&trial);
    alarm(0);
    assert_succeeded(outcome);
    return outcome;
}

static int key_in(const weir_record *record)
{
    const weir_field *name = weir_record_field(record, "name");
    const char *digits = name ? weir_data(name) : NULL;
    return digits ? (digits[0] - '0') * 100 + (digits[1] - '0') * 10 + digits[2] - '0'
                  : (int)weir_record_tag(record, "<k>", INT32_MAX) / 1000 + KEYS / 2;
}

static size_t count_labels(const weir_record *record)
{
    size_t count = 0;
    while (weir_record_label(record, count))
        count++;
    return count;
}

static bool is_answer(const weir_record *record, size_t index, int key, int64_t sum)
{
    return weir_record_tag(record, "<at>", -1) == (int64_t)index && key_in(record) == key &&
           weir_record_tag(record, "<sum>", -1) == sum && count_labels(record) == 5;
}

static void check(const struct outcome *outcome, bool gathered)
{
    int64_t sums[KEYS] = {0};
    size_t count = 0;
    for (size_t index = 0; index < INPUTS; index++) {
        if (!asks(index)) {
            sums[key_of(index)] = number_of(index) ? sums[key_of(index)] + number_of(index) : 0;
            continue;
        }
        for (int key = 0; key < KEYS; key++) {
            if (!sums[key])
                continue;
            size_t at = gathered ? count : 0;
            while (!gathered && at < outcome->count &&
                   !is_answer(outcome->records[at], index, key, sums[key]))
                at++;
            assert_true(at < outcome->count &&
                        is_answer(outcome->records[at], index, key, sums[key]));
            sums[key] = sums[key] % 7 ? sums[key] : 0;
            count++;
        }
        if (!gathered)
            continue;
        assert_true(count < outcome->count);
        const weir_record *end = outcome->records[count++];
        assert_int_equal(count_labels(end), 3);
        assert_memory_equal(weir_data(weir_record_field(end, "ask")), &index, sizeof index);
    }
    assert_int_equal(outcome->count, count);
}

static void each_instance_answers_for_the_records_before(void **state)
{
    (void)state;
    static char *const nets[] = {"keep !! <k> broadcast {ask}",
                                 "keep ! <k> broadcast {ask}",
                                 "keep !! name broadcast {ask}",
                                 "keep ! name broadcast {ask}",
                                 "(keep .. pass) !! name broadcast {ask}",
                                 "(keep .. pass) ! name broadcast {ask}",
                                 "(keep .. pass !! <at>) !!@ <k> broadcast {none}, {ask} ! <group>",
                                 "keep !! name broadcast {ask} ! team"};
    uint64_t moves = 0;
    for (size_t net = 0; net < COUNT(nets); net++)
        for (int ranks = 1 + net % 2; ranks <= 4; ranks += 2) {
            struct outcome outcome =
                run((struct trial){build, input, .context = nets[net], .ranks = ranks});
            check(&outcome, strstr(nets[net], "!!"));
            moves += outcome.moves;
            outcome_free(&outcome);
        }
    assert_true(moves > 0);
}

/* ---- A loop in which each round hashes its answers, in order, into the next question. */

static uint64_t fold(uint64_t hash, uint64_t value)
{
    return (hash * 31 + value) % 1000003;
}

static int start(weir_call *call)
{
    int status = WEIR_OK;
    for (int k = 0; k < *(int *)weir_context(call) && status == WEIR_OK; k++)
        status = weir_emit(call, 0, k);
    return status == WEIR_OK ? weir_emit(call, 1, 5, 1) : status;
}

static int answer(weir_call *call)
{
    uint64_t *own = weir_state(call);
    if (weir_variant(call) == 0)
        return WEIR_OK;
    *own = fold(*own, weir_tag(call, 0) + weir_key(call));
    int status = weir_key(call) == 1 ? weir_sleep(call, 2e-4) : WEIR_OK;
    return status == WEIR_OK ? weir_emit(call, 0, (int64_t)*own) : status;
}

static int conclude(weir_call *call)
{
    uint64_t *hash = weir_state(call);
    *hash = fold(*hash, weir_tag(call, 0));
    if (weir_variant(call) == 0)
        return WEIR_OK;
    return weir_tag(call, 1) < ROUNDS ? weir_emit(call, 0, (int64_t)*hash, weir_tag(call, 1) + 1)
                                      : weir_emit(call, 1, (int64_t)*hash);
}

static weir_net *build_loop(void *keys)
{
    return weir_connect(
        "start .. (answer !! <k> broadcast {<ask>} .. conclude) \\ {<ask>}",
        weir_box_with(.name = "start", .signature = "-> (<k>) | (<ask>, <round>)", .call = start,
                      .context = keys),
        weir_box_with(.name = "answer", .signature = "() | (<ask>) -> (<answer>)", .call = answer,
                      .state_size = sizeof(uint64_t)),
        weir_box_with(.name = "conclude", .call = conclude, .state_size = sizeof(uint64_t),
                      .signature = "(<answer>) | (<ask>, <round>) -> (<ask>, <round>) | (<hash>)"));
}

static void a_loop_gathers_from_any_number_of_instances(void **state)
{
    (void)state;
    static int counts[] = {0, 1, 40};
    for (size_t i = 0; i < COUNT(counts); i++) {
        uint64_t own[40] = {0}, hash = 0;
        for (int round = 0; round < ROUNDS; round++) {
            uint64_t ask = round ? hash : 5;
            for (int key = 0; key < counts[i]; key++)
                hash = fold(hash, own[key] = fold(own[key], ask + key));
            hash = fold(hash, ask);
        }
        for (int ranks = 1; ranks <= 4; ranks++) {
            struct outcome outcome =
                run((struct trial){build_loop, .context = &counts[i], .ranks = ranks});
            assert_int_equal(outcome.count, 1);
            assert_int_equal(weir_record_tag(outcome.records[0], "<hash>", -1), hash);
            outcome_free(&outcome);
        }
    }
}

static void mistakes_name_their_cause(void **state)
{
    (void)state;
    static char *const cases[][2] = {
        {"plain ! <k> broadcast {ask}", "must begin with a box that has state"},
        {"([] .. keep) ! <k> broadcast {ask}", "must begin with a box that has state"},
        {"(keep | pass) ! <k> broadcast {ask}", "must begin with a box that has state"},
        {"(keep .. (seed | [])) ! <k> broadcast {ask}", "cannot have an initialiser"},
        {"keep ! <k> broadcast {<n>} if <n > 0>", "cannot have a guard"},
        {"keep ! <k> broadcast", "expected \"{\""}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        weir_net *net = build(cases[i][0]);
        weir_error error = {""};
        assert_int_equal(weir_check(net, &error), WEIR_FAILED);
        if (!strstr(error.message, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error.message);
        weir_net_free(net);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_instance_answers_for_the_records_before),
        cmocka_unit_test(a_loop_gathers_from_any_number_of_instances),
        cmocka_unit_test(mistakes_name_their_cause)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
