/* Windows against plain loops, on simulated clusters whose sources interleave in many ways. */
#include "base/clock.h"
#include "base/random.h"
#include "tests/support/ranks.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

#include <stdlib.h>
#include <string.h>

enum { KEYS = 12, MOST_SOURCES = 3, EVENTS = 400, MOST_RESULTS = 40000, SEEDS = 40 };

/* `hash` depends on the order of a window's records. A late record is a result with a count of 0.
 */
struct result {
    int64_t key, start, count, hash;
};

struct results {
    struct result items[MOST_RESULTS];
    size_t count;
};

struct event {
    int64_t key, time, value, watermark;
};

struct scenario {
    uint64_t seed, timing;
    weir_windows_spec spec;
    struct event events[MOST_SOURCES][EVENTS];
    struct results got;
    size_t before_the_end; /* results, as the last source returned */
};

static void note(struct results *results, struct result result)
{
    assert_true(results->count < MOST_RESULTS);
    results->items[results->count++] = result;
}

static int64_t fold(int64_t hash, int64_t value)
{
    return (int64_t)base_mix(hash + value);
}

/* ---- The net */

static int send_events(weir_call *call)
{
    struct scenario *scenario = weir_context(call);
    int64_t source = *(const int64_t *)weir_state(call);
    uint64_t random = scenario->timing + source;
    int status = WEIR_OK;
    for (int i = 0; i < EVENTS && status == WEIR_OK; i++) {
        const struct event *event = &scenario->events[source][i];
        if (base_random_below(&random, 30) == 0)
            status = weir_sleep(call, 5e-3 * base_random_unit(&random));
        if (status == WEIR_OK)
            status = weir_emit(call, 0, weir_field_new(&event->key, sizeof event->key), event->key,
                               event->time, weir_double((double)event->value / 4), source);
    }
    if (status == WEIR_OK && scenario->spec.time && scenario->seed % 2)
        status = weir_emit(call, 1, INT64_MAX, source);
    status = status ? status : weir_sleep(call, 1);
    scenario->before_the_end = scenario->got.count;
    return status;
}

#define SOURCE(number)                                                                             \
    static int source_##number(weir_call *call)                                                    \
    {                                                                                              \
        *(int64_t *)weir_state(call) = number;                                                     \
        return send_events(call);                                                                  \
    }
SOURCE(0)
SOURCE(1)
SOURCE(2)

static int64_t key_of(weir_call *call)
{
    const weir_field *field = weir_key_field(call);
    return field ? *(const int64_t *)weir_data(field) : weir_key(call);
}

static int add(weir_call *call, const weir_window *window)
{
    struct result *result = window->state;
    result->count++;
    result->hash = fold(result->hash, (int64_t)(weir_real(call, 0) * 4));
    return WEIR_OK;
}

static int report(weir_call *call, const weir_window *window)
{
    const struct scenario *scenario = window->context;
    const struct result *result = window->state;
    if (window->end - window->start != scenario->spec.length)
        return WEIR_FAILED;
    return weir_emit(call, 0, key_of(call), window->start, result->count, result->hash);
}

static int report_late(weir_call *call, const weir_window *window)
{
    (void)window;
    return weir_emit(call, 0, key_of(call), 0, 0, (int64_t)(weir_real(call, 0) * 4));
}

static int collect(weir_call *call)
{
    note(&((struct scenario *)weir_context(call))->got,
         (struct result){weir_tag(call, 0), weir_tag(call, 1), weir_tag(call, 2),
                         weir_tag(call, 3)});
    return WEIR_OK;
}

#define RESULT "(<key>, <start>, <count>, <hash>)"

static weir_net *build(void *context)
{
    struct scenario *scenario = context;
    weir_function *const calls[MOST_SOURCES] = {source_0, source_1, source_2};
    weir_net *sources[MOST_SOURCES];
    for (int i = 0; i < scenario->spec.sources; i++)
        sources[i] = weir_pin(
            weir_box_with(.name = "events", .call = calls[i], .context = context, .state_size = 8,
                          .signature = scenario->spec.time ? "-> (name, <id>, <time>, <~value>, "
                                                             "<source>) | (<watermark>, <source>)"
                                                           : "-> (name, <id>, <time>, <~value>, "
                                                             "<source>)"),
            i);
    return weir_serial(weir_choice_of(sources, scenario->spec.sources),
                       weir_windows_from(&scenario->spec),
                       weir_box_with(.name = "collect", .signature = RESULT " ->", .call = collect,
                                     .context = context));
}

/* ---- The plain loops */

static int64_t below(uint64_t *random, int64_t limit)
{
    return base_random_below(random, (uint32_t)limit);
}

/* Times start below zero and now and then leap, and keys come and go. */
static void invent(struct scenario *scenario, uint64_t seed, const char *time)
{
    static const char *const keys[] = {"name", "<id>", "name", NULL};
    uint64_t random = scenario->seed = seed;
    weir_windows_spec *spec = &scenario->spec;
    *spec = (weir_windows_spec){.size = sizeof *spec,
                                .name = "windows",
                                .signature = "(<~value>, name, <id>) -> " RESULT,
                                .add = add,
                                .close = report,
                                .state_size = sizeof(struct result),
                                .context = scenario,
                                .key = keys[seed / 2 % 4],
                                .time = time,
                                .length = 1 + below(&random, time ? 40 : 8),
                                .sources = time ? 1 + (int)(seed % MOST_SOURCES) : 1};
    spec->slide = below(&random, 3) ? 1 + below(&random, spec->length + 3) : spec->length;
    if (time) {
        spec->lateness = below(&random, 3) ? below(&random, 25) : 0;
        spec->late = seed % 5 ? report_late : NULL;
        spec->source = "<source>";
        spec->ordered = (int)below(&random, 2);
    }
    for (int source = 0; source < spec->sources; source++) {
        int64_t now = -100, watermark = INT64_MIN;
        for (int i = 0; i < EVENTS; i++) {
            struct event *event = &scenario->events[source][i];
            now += below(&random, 100) ? below(&random, 3) : 150;
            *event = (struct event){spec->key ? (i / 50 + below(&random, 5)) % KEYS : 0,
                                    now - below(&random, 20), below(&random, 1 << 20), 0};
            if (event->time - spec->lateness > watermark)
                watermark = event->time - spec->lateness;
            event->watermark = watermark;
        }
    }
}

static int by_watermark(const void *left, const void *right)
{
    const struct event *a = *(struct event *const *)left, *b = *(struct event *const *)right;
    return a->watermark != b->watermark ? (a->watermark > b->watermark ? 1 : -1) : a > b ? 1 : -1;
}

/* By their ends and then their keys, after the late records. */
static void expect_by_time(struct scenario *scenario, struct results *expected)
{
    const weir_windows_spec *spec = &scenario->spec;
    const struct event *events[MOST_SOURCES * EVENTS];
    size_t count = 0;
    int64_t latest = 0;
    for (int i = 0; i < spec->sources * EVENTS; i++) {
        const struct event *event = &scenario->events[i / EVENTS][i % EVENTS];
        latest = event->time > latest ? event->time : latest;
        if (event->time >= event->watermark)
            events[count++] = event;
        else if (spec->late)
            note(expected, (struct result){event->key, 0, 0, event->value});
    }
    qsort(events, count, sizeof *events, by_watermark);
    for (int64_t start = -200 * spec->slide; start <= latest; start += spec->slide) {
        struct result results[KEYS] = {0};
        for (size_t i = 0; i < count; i++)
            if (events[i]->time >= start && events[i]->time < start + spec->length) {
                struct result *result = &results[events[i]->key];
                *result = (struct result){events[i]->key, start, result->count + 1,
                                          fold(result->hash, events[i]->value)};
            }
        for (int key = 0; key < KEYS; key++)
            if (results[key].count)
                note(expected, results[key]);
    }
}

static void expect_by_count(struct scenario *scenario, struct results *expected)
{
    const weir_windows_spec *spec = &scenario->spec;
    for (int64_t key = 0; key < KEYS; key++) {
        int64_t values[EVENTS], count = 0;
        for (int i = 0; i < EVENTS; i++)
            if (scenario->events[0][i].key == key)
                values[count++] = scenario->events[0][i].value;
        for (int64_t start = 0; start < count; start += spec->slide) {
            struct result result = {key, spec->slide < spec->length ? start : 0, 0, 0};
            for (; result.count < spec->length && start + result.count < count; result.count++)
                result.hash = fold(result.hash, values[start + result.count]);
            note(expected, result);
        }
    }
}

static int by_bytes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct result));
}

static void check_order(const struct results *got)
{
    const struct result *last = NULL;
    for (const struct result *it = got->items; it < got->items + got->count; it++)
        if (it->count) {
            assert_true(!last || last->start < it->start ||
                        (last->start == it->start && last->key < it->key));
            last = it;
        }
}

static uint64_t run_and_compare(struct scenario *scenario, struct results *expected,
                                uint64_t timing)
{
    struct results *got = &scenario->got;
    got->count = 0;
    scenario->timing = timing;
    struct outcome outcome =
        run_trial(&(struct trial){.build = build,
                                  .context = scenario,
                                  .ranks = 1 + (int)(timing % 4),
                                  .seed = timing,
                                  .options = {.remap = "shuffle", .placement = "round-robin"}});
    assert_succeeded(outcome);
    if (scenario->spec.ordered)
        check_order(got);
    qsort(got->items, got->count, sizeof *got->items, by_bytes);
    qsort(expected->items, expected->count, sizeof *expected->items, by_bytes);
    assert_int_equal(got->count, expected->count);
    assert_memory_equal(got->items, expected->items, got->count * sizeof *got->items);
    uint64_t moves = outcome.moves;
    outcome_free(&outcome);
    return moves;
}

static struct scenario scenario;
static struct results expected;

static void windows_by_time_do_not_depend_on_timing(void **state)
{
    (void)state;
    uint64_t moves = 0;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        invent(&scenario, seed, "<time>");
        expected.count = 0;
        expect_by_time(&scenario, &expected);
        moves += run_and_compare(&scenario, &expected, base_mix(seed));
        /* Only sources that say so can be known to have ended before the input has. */
        if (seed % 2)
            assert_int_equal(scenario.before_the_end, expected.count);
        else
            assert_true(scenario.before_the_end > 0);
    }
    assert_true(moves > SEEDS);
}

static void windows_by_count_close_when_full_silent_or_at_the_end(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < SEEDS / 2; seed++) {
        invent(&scenario, seed, NULL);
        scenario.spec.timeout = seed % 2 ? 0.6 : 0;
        expected.count = 0;
        expect_by_count(&scenario, &expected);
        run_and_compare(&scenario, &expected, base_mix(seed));
        if (seed % 2)
            assert_int_equal(scenario.before_the_end, expected.count);
    }
}

/* ---- By the clock */

enum { LENGTH_MS = 50, SLIDE_MS = 20, SPARSE_EVENTS = 30, TOLERANCE = 2 * BASE_MS };

struct clocked {
    int64_t added, closed;
};

static int send_sparsely(weir_call *call)
{
    uint64_t random = 1;
    int status = WEIR_OK;
    for (int i = 0; i < SPARSE_EVENTS && status == WEIR_OK; i++)
        status = weir_emit(call, 0, i % 3) || weir_sleep(call, 0.04 * base_random_unit(&random));
    return status || weir_sleep(call, 1);
}

static int add_by_clock(weir_call *call, const weir_window *window)
{
    (void)call;
    assert_in_range(sim_clock() / BASE_MS, window->start, window->end);
    assert_int_equal(window->start % SLIDE_MS, 0);
    ((struct clocked *)window->context)->added++;
    ++*(int64_t *)window->state;
    return WEIR_OK;
}

static int close_by_clock(weir_call *call, const weir_window *window)
{
    (void)call;
    assert_in_range(sim_clock() - window->end * BASE_MS, 0, TOLERANCE);
    ((struct clocked *)window->context)->closed += *(int64_t *)window->state;
    return WEIR_OK;
}

static weir_net *build_clocked(void *context)
{
    return weir_serial(weir_box("sparse", "-> (<k>)", send_sparsely),
                       weir_windows(.name = "windows", .signature = "() ->", .key = "<k>",
                                    .time = WEIR_CLOCK, .length = LENGTH_MS, .slide = SLIDE_MS,
                                    .state_size = sizeof(int64_t), .context = context,
                                    .add = add_by_clock, .close = close_by_clock));
}

static void a_window_on_the_clock_closes_on_time_without_input(void **state)
{
    (void)state;
    struct clocked clocked = {0};
    struct outcome outcome =
        run_trial(&(struct trial){.build = build_clocked, .context = &clocked});
    assert_succeeded(outcome);
    assert_in_range(clocked.added, 2 * SPARSE_EVENTS + 1, 3 * SPARSE_EVENTS - 1);
    assert_int_equal(clocked.closed, clocked.added);
    outcome_free(&outcome);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(windows_by_time_do_not_depend_on_timing),
        cmocka_unit_test(windows_by_count_close_when_full_silent_or_at_the_end),
        cmocka_unit_test(a_window_on_the_clock_closes_on_time_without_input)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
