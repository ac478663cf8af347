/* Numbers, sizes, times and mistyped names. */
#include "base/number.h"
#include "base/random.h"
#include "base/suggest.h"
#include "tests/support/test.h"

#include <math.h>

static void sizes_are_in_powers_of_1024(void **state)
{
    (void)state;
    const struct {
        const char *text;
        uint64_t bytes;
    } good[] = {{"0", 0},       {" 512 ", 512},       {"64k", 65536}, {"1.5M", 1572864},
                {"3 KB", 3072}, {"2GiB", 2147483648}, {"7B", 7},      {"1e3", 1000}};
    const char *bad[] = {"", "k", "-1", "1.5", "1,5k", "4x", "1kk", "0x10", "inf", "1e30"};
    uint64_t bytes;
    for (size_t i = 0; i < COUNT(good); i++)
        assert_true(base_parse_size(good[i].text, &bytes) && bytes == good[i].bytes);
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(base_parse_size(bad[i], &bytes));
}

static void times_are_in_seconds(void **state)
{
    (void)state;
    double seconds;
    assert_true(base_parse_time("200us", &seconds) && seconds == 200e-6);
    assert_true(base_parse_time("1.5 ms", &seconds) && seconds == 1.5e-3);
    assert_true(base_parse_time("2", &seconds) && seconds == 2);
    const char *bad[] = {"", "s", "-1s", "1m", "nan", "1e999s"};
    for (size_t i = 0; i < COUNT(bad); i++)
        assert_false(base_parse_time(bad[i], &seconds));
}

static void integers_keep_to_their_range(void **state)
{
    (void)state;
    int64_t value;
    assert_true(base_parse_integer("-3", -3, 3, &value) && value == -3);
    assert_false(base_parse_integer("4", -3, 3, &value));
    assert_false(base_parse_integer("1.0", -3, 3, &value));
    assert_false(base_parse_integer("9223372036854775808", 0, INT64_MAX, &value));
}

static void printed_numbers_read_back_the_same(void **state)
{
    (void)state;
    uint64_t random = 1;
    for (int i = 0; i < 2000; i++) {
        double value = ldexp(base_random_unit(&random) - 0.5, i - 1000), again;
        assert_true(base_parse_number(base_format_number(value, 0).text, &again) && again == value);
    }
    assert_string_equal(base_format_number(0.1, 0).text, "0.1");
    assert_string_equal(base_format_size(1536 * 1024).text, "1.5 MiB");
    assert_string_equal(base_format_size(1000).text, "1000 B");
    assert_string_equal(base_format_time(200e-6).text, "200 us");
    assert_string_equal(base_format_time(0.99999).text, "1 s");
}

static void only_near_misses_get_a_suggestion(void **state)
{
    (void)state;
    const char *const known[] = {"seconds", "seconds_on", "pin", "to", NULL};
    assert_string_equal(base_suggest("secnods", known), "seconds");
    assert_string_equal(base_suggest("secondsOn", known), "seconds_on");
    assert_string_equal(base_suggest("PIN", known), "pin");
    assert_null(base_suggest("colour", known));
    assert_null(base_suggest("id", known));
    assert_null(base_suggest("", known));
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(sizes_are_in_powers_of_1024),
                                       cmocka_unit_test(times_are_in_seconds),
                                       cmocka_unit_test(integers_keep_to_their_range),
                                       cmocka_unit_test(printed_numbers_read_back_the_same),
                                       cmocka_unit_test(only_near_misses_get_a_suggestion)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
