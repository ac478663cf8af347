#include "apps/common/quantity.h"
#include "tests/support/test.h"

static void sizes_take_powers_of_1024(void **state)
{
    (void)state;
    const struct {
        const char *text;
        size_t bytes;
    } good[] = {{"0", 0}, {"17", 17}, {"64k", 65536}, {"1.5M", 1572864}, {"3G", 3221225472}};
    size_t size = 0;
    for (size_t i = 0; i < COUNT(good); i++) {
        assert_true(parse_size(good[i].text, &size));
        assert_int_equal(size, good[i].bytes);
    }
    const char *bad[] = {"", "k", "-1", "1.5", "1kk", "1 k", " 1", "0x10", "1e30", "1,5M", "inf"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(parse_size(bad[i], &size));
}

static void times_take_units(void **state)
{
    (void)state;
    const char *same[] = {"0.25", "0.25s", "250ms", "250000us", "2.5e8ns"};
    for (size_t i = 0; i < COUNT(same); i++) {
        double seconds = 0;
        assert_true(parse_seconds(same[i], &seconds));
        assert_true(seconds > 0.25 - 1e-12 && seconds < 0.25 + 1e-12);
    }
    const char *bad[] = {"", "ms", "-1s", "5m", "nan", "1e999"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(parse_seconds(bad[i], &(double){0}));
}

static void integers_are_whole_and_fit(void **state)
{
    (void)state;
    int64_t value = 0;
    assert_true(parse_integer("-9223372036854775808", &value));
    const char *bad[] = {"", "-", "9223372036854775808", "1.0", "1e3", " 1", "1 "};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(parse_integer(bad[i], &value));
    assert_true(value == INT64_MIN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(sizes_take_powers_of_1024),
                                       cmocka_unit_test(times_take_units),
                                       cmocka_unit_test(integers_are_whole_and_fit)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
