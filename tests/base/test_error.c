#include "base/error.h"
#include "tests/support/test.h"

static void a_message_can_wrap_the_one_before(void **state)
{
    (void)state;
    weir_error error;
    assert_int_equal(base_usage(&error, "line %d", 3), WEIR_USAGE);
    assert_int_equal(base_fail(&error, "a.json: %s", error.message), WEIR_FAILED);
    assert_string_equal(error.message, "a.json: line 3");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_message_can_wrap_the_one_before)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
