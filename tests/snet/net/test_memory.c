/* Each allocation of a scenario fails in turn, and is reported as such. ASan finds any leak. */
#include "snet/lang/file.h"
#include "snet/net/build.h"
#include "snet/net/flow.h"
#include "snet/net/infer.h"
#include "snet/record/json.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

static long allowed = -1; /* allocations before the one that fails */

#define FAILING(type, function, parameters, arguments)                                             \
    type __real_##function parameters;                                                             \
    type __wrap_##function parameters                                                              \
    {                                                                                              \
        return allowed-- ? __real_##function arguments : NULL;                                     \
    }

// NOLINTBEGIN(bugprone-reserved-identifier): named by the linker
FAILING(void *, malloc, (size_t size), (size))
FAILING(void *, calloc, (size_t count, size_t size), (count, size))
FAILING(void *, realloc, (void *old, size_t size), (old, size))
FAILING(char *, strdup, (const char *text), (text))
// NOLINTEND(bugprone-reserved-identifier)

static void fail_each_in_turn(int (*scenario)(weir_error *error))
{
    for (long turn = 0;; turn++) {
        weir_error error;
        allowed = turn;
        int status = scenario(&error);
        bool struck = allowed < 0;
        allowed = -1;
        assert_int_equal(status, struck ? WEIR_FAILED : WEIR_OK);
        if (!struck) {
            assert_true(turn > 5);
            return;
        }
        assert_string_equal(error.message, "out of memory");
    }
}

static int nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static int build(weir_error *error)
{
    weir_net *join = weir_star(weir_cell("[|{a}, {<n>} if <n>1>|]"), "{a, <n>}");
    weir_net *farm = weir_replicate(weir_filter("[{a} -> {b=a}; {<n=1+2>, <~x=1+0.5>}]"));
    weir_net *net = weir_connect(
        "(init | []) .. (join ! <k> .. farm || join) \\ {b}", weir_box("init", "-> (a)", nothing),
        weir_name(weir_ordered(join), "join"),
        weir_name(weir_choice(weir_pin(farm, 1), weir_serial(weir_filter("[]"), weir_filter("[]"))),
                  "farm"));
    int status = weir_check(net, error);
    weir_net_free(net);
    return status;
}

static void ignore(const char *message, void *context)
{
    (void)message, (void)context;
}

static int load(weir_error *error)
{
    static const char text[] = "type t = {a} | {b}; typesig s = t -> {never};"
                               "net n (s) { box f((a) -> (b)); net g connect f; }"
                               "connect (g | [] | f .. f) .. (f | []) * {b};";
    struct snet_type inputs = {0}, outputs = {0};
    size_t work = 0;
    weir_net *net = snet_parse_file("n.snet", text, sizeof text - 1);
    bool failed = weir_check(net, error) || snet_find_flaws(net, ignore, NULL, error) ||
                  snet_infer(net, &inputs, error) ||
                  snet_infer_outputs(net, inputs.variants, &outputs, &work, error);
    snet_type_clear(&inputs);
    snet_type_clear(&outputs);
    weir_net_free(net);
    return failed ? WEIR_FAILED : WEIR_OK;
}

static int convert(weir_error *error)
{
    static const char text[] =
        "{\"<n>\": 1, \"<~x>\": 0.5, \"a\\t\": \"x\", \"b\": {\"base64\": \"AAE=\"}}\n";
    weir_record *record;
    char *line = NULL;
    size_t length;
    int status = snet_record_from_json(text, sizeof text - 1, &record, NULL, error);
    if (status == WEIR_OK &&
        (status = snet_record_to_json(record, &line, &length, error)) == WEIR_OK)
        assert_string_equal(line, text);
    free(line);
    weir_record_free(record);
    return status;
}

static void building_from_calls(void **state)
{
    (void)state;
    fail_each_in_turn(build);
}

static void loading_a_file(void **state)
{
    (void)state;
    fail_each_in_turn(load);
}

static void reading_and_writing_a_record(void **state)
{
    (void)state;
    fail_each_in_turn(convert);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(building_from_calls),
                                       cmocka_unit_test(loading_a_file),
                                       cmocka_unit_test(reading_and_writing_a_record)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
