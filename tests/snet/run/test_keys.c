/* Splits on a field, and instances that end themselves, against plain loops. */
#include "base/random.h"
#include "tests/support/ranks.h"
#include "tests/support/test.h"

#include <stdatomic.h>
#include <string.h>

enum { KEYS = 300, COLLIDING = 6, LONG_KEY = 200000, RECORDS = 6000, RUN_LENGTH = 7 };

/* The first few keys have one hash. Then come an empty one, a long one, and short ones. */
static weir_field *key_of(int64_t number)
{
    if (number < COLLIDING) {
        uint64_t words[2] = {number, -base_mix(base_mix(sizeof words + 1) + number)};
        return weir_field_new(words, sizeof words);
    }
    size_t size = number == COLLIDING ? 0 : number == COLLIDING + 1 ? LONG_KEY : 2 + number % 11;
    weir_field *key = weir_field_new(NULL, size);
    unsigned char *bytes = memset(weir_data(key), 0, size);
    for (size_t i = 0; i < size && i < 2; i++)
        bytes[i] = (unsigned char)(number >> 8 * i);
    return key;
}

static int order_of(const weir_field *a, const weir_field *b)
{
    const unsigned char *left = weir_data(a), *right = weir_data(b);
    for (size_t i = 0; i < weir_size(a) && i < weir_size(b); i++)
        if (left[i] != right[i])
            return left[i] - right[i];
    return (int)weir_size(a) - (int)weir_size(b);
}

static bool is_key(const weir_field *field, int64_t number)
{
    weir_field *key = key_of(number);
    bool same = field && order_of(field, key) == 0;
    weir_field_release(key);
    return same;
}

static int64_t key_at(size_t index)
{
    uint64_t random = base_mix(index);
    return (int64_t)(random % 4 ? random / 4 % KEYS : random / 4 % COLLIDING);
}

static weir_record *numbered(void *context, size_t index)
{
    (void)context;
    weir_record *record = index < RECORDS ? weir_record_new() : NULL;
    if (record) {
        weir_record_set(record, "word", key_of(key_at(index)));
        weir_record_set(record, "<id>", key_at(index));
        weir_record_set(record, "<n>", index);
    }
    return record;
}

static void the_first_keys_do_collide(void **state)
{
    (void)state;
    weir_field *a = key_of(0), *b = key_of(COLLIDING - 1);
    assert_true(base_hash_bytes(weir_data(a), weir_size(a)) ==
                base_hash_bytes(weir_data(b), weir_size(b)));
    weir_field_release(a);
    weir_field_release(b);
}

struct scenario {
    const char *text;
    bool ends, finishes, sorted;
    atomic_int alive;
};

struct total {
    int64_t id, count, sum;
};

static int report(weir_call *call)
{
    const struct total *total = weir_state(call);
    return weir_emit(call, 0, weir_key_field(call), total->id, total->count, total->sum);
}

static int add(weir_call *call)
{
    const struct scenario *scenario = weir_context(call);
    struct total *total = weir_state(call);
    total->id = weir_tag(call, 0);
    total->sum = (total->sum * 31 + weir_tag(call, 1)) % 1000003;
    if (++total->count < RUN_LENGTH || !scenario->ends)
        return WEIR_OK;
    weir_end(call);
    return report(call);
}

static int create(weir_call *call)
{
    ((struct scenario *)weir_context(call))->alive++;
    return weir_key_field(call) ? WEIR_OK : WEIR_FAILED;
}

static int save(weir_call *call)
{
    return weir_save(call, weir_state(call), sizeof(struct total));
}

static int load(weir_call *call)
{
    return create(call) || weir_load(call, weir_state(call), sizeof(struct total));
}

static void destroy(void *state, void *context)
{
    (void)state;
    ((struct scenario *)context)->alive--;
}

/* Passes its records on. It needs the keys around it, which those from `finish` must bring. */
static int check_key(weir_call *call)
{
    weir_record *input = weir_input(call);
    bool clean = true;
    for (size_t i = 0; weir_record_label(input, i); i++)
        clean &= (unsigned char)weir_record_label(input, i)[0] < 0x80;
    weir_record_free(input);
    return clean && is_key(weir_key_field(call), weir_tag(call, 0))
               ? weir_emit(call, 0, weir_tag(call, 0))
               : weir_fail(call, "wrong key");
}

static weir_net *totals(void *context)
{
    struct scenario *scenario = context;
    return weir_connect(
        scenario->text,
        weir_box_with(.name = "add", .signature = "(<id>, <n>) -> (key, <id>, <count>, <sum>)",
                      .call = add, .context = context, .state_size = sizeof(struct total),
                      .finish = scenario->finishes ? report : NULL, .create = create, .save = save,
                      .load = load, .destroy = destroy),
        weir_box_with(.name = "check", .signature = "(<id>) -> (<id>)", .call = check_key,
                      .state_size = 1));
}

/* The next report that a key's records cause, from input `*index` on. Its count is 0 if none. */
static struct total next_total(const struct scenario *scenario, int64_t id, size_t *index)
{
    struct total total = {id, 0, 0};
    for (; *index < RECORDS && !(scenario->ends && total.count == RUN_LENGTH); ++*index)
        if (key_at(*index) == id) {
            total.sum = (total.sum * 31 + (int64_t)*index) % 1000003;
            total.count++;
        }
    total.count *= scenario->finishes || total.count == RUN_LENGTH;
    return total;
}

static void check_totals(const struct scenario *scenario, const struct outcome *outcome)
{
    size_t read[KEYS] = {0};
    for (size_t i = 0; i < outcome->count; i++) {
        const weir_record *record = outcome->records[i];
        int64_t id = weir_record_tag(record, "<id>", -1);
        assert_in_range(id, 0, KEYS - 1);
        struct total total = next_total(scenario, id, &read[id]);
        assert_true(is_key(weir_record_field(record, "key"), id));
        assert_int_equal(weir_record_tag(record, "<count>", -1), total.count);
        assert_int_equal(weir_record_tag(record, "<sum>", -1), total.sum);
        for (size_t label = 0; weir_record_label(record, label); label++)
            assert_true((unsigned char)weir_record_label(record, label)[0] < 0x80);
        if (scenario->sorted && i > 0)
            assert_true(order_of(weir_record_field(outcome->records[i - 1], "key"),
                                 weir_record_field(record, "key")) < 0);
    }
    for (int64_t id = 0; id < KEYS; id++)
        assert_int_equal(next_total(scenario, id, &read[id]).count, 0);
}

static void each_key_has_an_instance_of_its_own(void **state)
{
    (void)state;
    static struct scenario scenarios[] = {
        {"add ! word", .finishes = true},
        {"add ! word", .ends = true},
        {"add ! word", .ends = true, .finishes = true},
        {"add !! word", .finishes = true, .sorted = true},
        {"([{word} -> {}] .. add .. check) !! word", .finishes = true, .sorted = true},
        {"([{word} -> {}] .. add .. check) ! word", .ends = true, .finishes = true},
        {"[{word} -> {word, copy=word}] .. (add ! copy .. check) ! word", .finishes = true},
        {"[{} -> {<#b>}] .. ([{<#b>} -> {}] .. add ! <id> .. check) ! word", .finishes = true},
        {"(add * {key}) ! word", .ends = true, .finishes = true}};
    uint64_t moves = 0;
    for (size_t i = 0; i < COUNT(scenarios); i++)
        for (int ranks = 1; ranks <= 3; ranks += 2) {
            struct outcome outcome = run_trial(
                &(struct trial){.build = totals,
                                .input = numbered,
                                .context = &scenarios[i],
                                .ranks = ranks,
                                .seed = i,
                                .options = {.remap = "shuffle", .placement = "round-robin"}});
            assert_succeeded(outcome);
            check_totals(&scenarios[i], &outcome);
            assert_int_equal(scenarios[i].alive, 0);
            moves += outcome.moves;
            outcome_free(&outcome);
        }
    assert_true(moves > 0);
}

static weir_net *join(void *text)
{
    return weir_connect_of(text, NULL, 0);
}

/* Each input makes a half. The others follow in a second pass, so many halves wait meanwhile. */
static weir_record *halves(void *context, size_t index)
{
    weir_record *record = index < 2 * KEYS ? weir_record_new() : NULL;
    int64_t id = index < KEYS ? index : 2 * KEYS - 1 - index;
    (void)context;
    if (record) {
        weir_record_set(record, "word", key_of(id));
        weir_record_set(record, index < KEYS ? "<a>" : "<b>", id);
    }
    return record;
}

static void cells_join_by_a_field(void **state)
{
    (void)state;
    char *texts[] = {
        "[| {<a>}, {<b>} |] ! word", "[| {<a>}, {<b>} |] * {<a>, <b>} !! word",
        "([| {<a>}, {<b>} |] .. ([{<a>, <b>} -> {<a>, <b>, <c>}] | [])) * {<c>} ! word"};
    for (size_t i = 0; i < COUNT(texts); i++) {
        struct outcome outcome =
            run_trial(&(struct trial){.build = join,
                                      .input = halves,
                                      .context = texts[i],
                                      .ranks = 3,
                                      .max_delay = 2000000,
                                      .options = {.remap = "shuffle", .placement = "round-robin"}});
        assert_succeeded(outcome);
        assert_int_equal(outcome.count, KEYS);
        for (size_t j = 0; j < outcome.count; j++) {
            int64_t id = weir_record_tag(outcome.records[j], "<a>", -1);
            assert_int_equal(weir_record_tag(outcome.records[j], "<b>", -2), id);
            assert_true(is_key(weir_record_field(outcome.records[j], "word"), id));
        }
        outcome_free(&outcome);
    }
}

static weir_net *as_given(void *net)
{
    return net;
}

/* Outside any split, the next record of the same batch must find a fresh instance too. */
static int count_to_three(weir_call *call)
{
    int64_t *count = weir_state(call);
    if (++*count == 3)
        weir_end(call);
    return weir_key_field(call) ? WEIR_FAILED : weir_emit(call, 0, *count);
}

static void a_lone_instance_starts_afresh(void **state)
{
    (void)state;
    weir_net *net = weir_box_with(.name = "b", .signature = "() -> (<count>)",
                                  .call = count_to_three, .state_size = 8);
    struct outcome outcome =
        run_trial(&(struct trial){.build = as_given, .context = net, .input = numbered});
    assert_succeeded(outcome);
    assert_int_equal(outcome.count, RECORDS);
    for (size_t i = 0; i < RECORDS; i++)
        assert_int_equal(weir_record_tag(outcome.records[i], "<count>", 0), i % 3 + 1);
    outcome_free(&outcome);
}

static int end_now(weir_call *call)
{
    weir_end(call);
    return WEIR_OK;
}

static int set_timer(weir_call *call)
{
    return weir_set_timer(call, 1);
}

static void mistakes_are_named(void **state)
{
    (void)state;
#define BOX(...) weir_box_with(.name = "b", .signature = "() ->", __VA_ARGS__)
    const struct {
        weir_net *net;
        const char *message;
    } cases[] = {
        {weir_split(BOX(.call = end_now), "absent"), "does not match split on absent"},
        {weir_split_pinned(BOX(.call = end_now), "word"), "only a tag names a rank"},
        {weir_split(BOX(.call = end_now), "{word}"), "the tag or field to split on"},
        {BOX(.call = end_now, .create = end_now), "weir_end may not be used in `create`"},
        {BOX(.call = set_timer), "has no `timer` hook"},
        {BOX(.call = set_timer, .timer = end_now, .flags = WEIR_SCRATCH), "cannot be WEIR_SCRATCH"},
        {weir_replicate(BOX(.call = set_timer, .timer = end_now)), "has state"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct outcome outcome = run_trial(
            &(struct trial){.build = as_given, .context = cases[i].net, .input = numbered});
        assert_int_not_equal(outcome.status, WEIR_OK);
        assert_contains(outcome.error.message, cases[i].message);
        outcome_free(&outcome);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_first_keys_do_collide),
                                       cmocka_unit_test(each_key_has_an_instance_of_its_own),
                                       cmocka_unit_test(cells_join_by_a_field),
                                       cmocka_unit_test(a_lone_instance_starts_afresh),
                                       cmocka_unit_test(mistakes_are_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
