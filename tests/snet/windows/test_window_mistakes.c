/* What is refused of a spec of windows and of their records. tests/simulated has what they do. */
#include "tests/support/ranks.h"
#include "tests/support/test.h"

static int ignore(weir_call *call, const weir_window *window)
{
    (void)call, (void)window;
    return WEIR_OK;
}

#define WINDOWS(...)                                                                               \
    weir_windows(.name = "w", .signature = "() ->", .add = ignore, .close = ignore, __VA_ARGS__)

static void a_bad_spec_is_refused(void **state)
{
    (void)state;
    const struct {
        weir_net *net;
        const char *message;
    } cases[] = {
        {weir_windows_from(NULL), "set .size"},
        {weir_windows(.signature = "() ->"), "needs a name"},
        {weir_windows(.name = "w", .signature = "(a ->"), "signature of box \"w\""},
        {weir_windows(.name = "w", .signature = "-> (a)"), "one input list"},
        {weir_windows(.name = "w", .signature = "(a) | (b) ->"), "one input list"},
        {weir_windows(.name = "w", .signature = "() ->", .length = 1), "both .add and .close"},
        {WINDOWS(.length = 0), "windows \"w\": .length and .slide must be"},
        {WINDOWS(.length = 5, .slide = -1), ".length and .slide must be"},
        {WINDOWS(.length = 1 << 21, .slide = 1), "raise .slide"},
        {WINDOWS(.length = 1, .time = "<t>", .lateness = -1), ".lateness must be"},
        {WINDOWS(.length = 1, .state_size = SIZE_MAX), ".state_size"},
        {WINDOWS(.length = 1, .time = WEIR_CLOCK, .late = ignore), "need a tag as .time"},
        {WINDOWS(.length = 1, .time = "<t>", .timeout = 1), "for windows by count"},
        {WINDOWS(.length = 1, .time = "<~t>"), "must be integer tags"},
        {WINDOWS(.length = 1, .time = "t"), "must be integer tags"},
        {WINDOWS(.length = 1, .time = "<t>", .sources = 2), ".sources counts"},
        {WINDOWS(.length = 1, .key = "<~k>"), "real tag"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        weir_error error;
        assert_int_equal(weir_check(cases[i].net, &error), WEIR_FAILED);
        assert_contains(error.message, cases[i].message);
        weir_net_free(cases[i].net);
    }
}

struct feed {
    const char *message;
    struct {
        const char *label; /* that has the value; NULL after the last */
        int64_t value, source;
        bool has_more;
    } records[5];
};

static weir_net *two_sources(void *context)
{
    (void)context;
    return WINDOWS(.length = 10, .time = "<t>", .source = "<s>", .sources = 2);
}

static weir_record *feed_record(void *context, size_t index)
{
    const struct feed *feed = context;
    if (!feed->records[index].label)
        return NULL;
    weir_record *record = weir_record_new();
    weir_record_set(record, feed->records[index].label, feed->records[index].value);
    weir_record_set(record, "<s>", feed->records[index].source);
    if (feed->records[index].has_more)
        weir_record_set(record, "<more>", 1);
    return record;
}

static void a_bad_record_fails_the_run(void **state)
{
    (void)state;
    struct feed feeds[] = {
        {"from source 2, but they are 0 to 1", {{"<t>", 0, 2, false}}},
        {"beyond the limit of 2^62", {{"<t>", 0, 1, false}, {"<t>", INT64_MIN, 0, false}}},
        {"source 1 sent a record after its end",
         {{"<watermark>", INT64_MAX, 1, false}, {"<t>", 0, 1, false}}},
        {"labels that are not in the input list",
         {{"<t>", 0, 0, false}, {"<t>", 50, 0, false}, {"<t>", 50, 1, true}}}};
    for (size_t i = 0; i < COUNT(feeds); i++) {
        struct outcome outcome = run_trial(
            &(struct trial){.build = two_sources, .input = feed_record, .context = &feeds[i]});
        assert_int_equal(outcome.status, WEIR_FAILED);
        assert_contains(outcome.error.message, feeds[i].message);
        outcome_free(&outcome);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_bad_spec_is_refused),
                                       cmocka_unit_test(a_bad_record_fails_the_run)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
