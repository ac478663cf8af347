/* Records by name. test_lines.py compares their JSON with Python's. */
#include "snet/record/json.h"
#include "snet/record/named.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <string.h>

static void entries_are_set_replaced_and_read(void **state)
{
    (void)state;
    weir_record *record = weir_record_new();
    weir_field *shared = weir_field_new("shared", 6);
    assert_int_equal(weir_record_set(record, "x", weir_field_new("old", 3)), WEIR_OK);
    assert_int_equal(weir_record_set(record, "<x>", 1), WEIR_OK);
    assert_int_equal(weir_record_set(record, "<#x>", 2), WEIR_OK);
    assert_int_equal(weir_record_set(record, "x", (const weir_field *)shared), WEIR_OK);
    assert_int_equal(weir_record_set(record, "x", weir_record_field(record, "x")), WEIR_OK);
    assert_ptr_equal(weir_data(weir_record_field(record, "x")), weir_data(shared));
    weir_field_release(shared);

    assert_int_equal(weir_record_tag(record, "<#x>", 0), 2);
    assert_int_equal(weir_record_tag(record, "x", -1), -1);
    assert_null(weir_record_field(record, "<x>"));
    assert_string_equal(weir_record_label(record, 2), "<#x>");
    assert_null(weir_record_label(record, 3));
    assert_string_equal(snet_describe_record(record).text, "{<#x>=2, <x>=1, x=\"shared\"}");
    assert_null(record->failure);
    weir_record_free(record);
}

static void refused(const char *label, weir_value value, const char *failure)
{
    weir_record *record = weir_record_new();
    assert_int_equal(weir_record_set_value(record, label, value), WEIR_FAILED);
    assert_int_equal(weir_record_set(record, "<fine>", 1), WEIR_OK);
    assert_contains(record->failure, failure);
    weir_record_free(record);
}

static void a_failure_is_remembered(void **state)
{
    (void)state;
    refused("n", WEIR_VALUE(1), "a field was set to a number");
    refused("<n>", WEIR_VALUE(weir_field_new("x", 1)), "a tag was set to a field");
    refused("x", WEIR_VALUE((weir_field *)NULL), "out of memory");
    refused("<n", WEIR_VALUE(1), "must be spelt");
    refused("<#>", WEIR_VALUE(1), "must be spelt");
    refused("<\xff>", WEIR_VALUE(1), "UTF-8");
    refused(NULL, WEIR_VALUE(1), "1 to 255 bytes");
    assert_int_equal(weir_record_set(NULL, "x", weir_field_new("x", 1)), WEIR_FAILED);
}

static void a_large_record_is_limited_and_described_briefly(void **state)
{
    (void)state;
    weir_record *record = weir_record_new();
    weir_record_set(record, "binary", weir_field_new("\0\1", 2));
    weir_record_set(record, "long", weir_field_new("aééééééééééééééééééé", 39));
    for (int i = 2; i <= SNET_MAX_LABELS; i++) {
        char label[16];
        snprintf(label, sizeof label, "z%d", i);
        assert_int_equal(weir_record_set(record, label, weir_field_new("", 0)),
                         i < SNET_MAX_LABELS ? WEIR_OK : WEIR_FAILED);
    }
    snet_phrase phrase = snet_describe_record(record);
    assert_contains(phrase.text, "{binary=(2 bytes), long=\"aééééééééééééééé...\", z10=\"\"");
    assert_string_equal(phrase.text + strlen(phrase.text) - 3, "...");
    weir_record_free(record);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entries_are_set_replaced_and_read),
        cmocka_unit_test(a_failure_is_remembered),
        cmocka_unit_test(a_large_record_is_limited_and_described_briefly)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
