/* The builders: their shapes, their mistakes and their limits. */
#include "snet/net/term.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <string.h>

static int nothing(weir_call *call)
{
    (void)call;
    return WEIR_OK;
}

static weir_net *box(const char *name)
{
    return weir_box(name, "(x) -> (x)", nothing);
}

static weir_net *source(void)
{
    return weir_box("first", "-> (x, <k>)", nothing);
}

#define box_with(...)                                                                              \
    weir_box_with(.name = "b", .signature = "(x) -> (x)", .call = nothing, __VA_ARGS__)

static void accepted(weir_net *net)
{
    weir_error error = {""};
    weir_check(net, &error);
    assert_string_equal(error.message, "");
    assert_int_equal(weir_check(net, NULL), WEIR_OK);
    weir_net_free(net);
}

static void refused(weir_net *net, const char *message)
{
    weir_error error;
    assert_int_equal(weir_check(net, &error), WEIR_FAILED);
    assert_contains(error.message, message);
    assert_int_equal(weir_check(net, NULL), WEIR_FAILED);
    weir_net_free(net);
}

static void lists_are_flat_unless_named_or_ordered(void **state)
{
    (void)state;
    weir_net *net = weir_serial(weir_serial(box("a"), box("b")), box("c"),
                                weir_serial(box("d"), box("e"), box("f")),
                                weir_name(weir_serial(box("x"), box("y")), "g"));
    assert_int_equal(net->child_count, 7);
    for (size_t i = 0; i < 7; i++)
        assert_int_equal(net->children[i]->name[0], 'a' + i);
    accepted(net);

    net =
        weir_choice(weir_choice(box("a"), box("b")), weir_ordered(weir_choice(box("c"), box("d"))));
    assert_int_equal(net->child_count, 3);
    assert_true(!net->ordered && net->children[2]->ordered);
    accepted(net);
}

static void a_long_serial_net_grows_at_either_end(void **state)
{
    (void)state;
    enum { HALF = 50000 };
    weir_net *net = weir_serial_of(NULL, 0);
    for (int i = 0; i < HALF; i++) {
        char before[48], after[48];
        snprintf(before, sizeof before, "(in%d) -> (in%d)", i + 1, i);
        snprintf(after, sizeof after, "(out%d) -> (out%d)", i, i + 1);
        net = weir_serial(weir_box("b", before, nothing),
                          weir_serial(net, weir_box("a", after, nothing)));
    }
    assert_int_equal(net->child_count, 2 * HALF + 1);
    net = weir_choice(net, weir_filter("[]"));
    assert_int_equal(weir_check(net, NULL), WEIR_OK);
    assert_string_equal(snet_describe_type(&net->children[0]->input).text, "{in50000, out0}");
    weir_net_free(net);
}

static void the_first_mistake_travels_through_every_builder(void **state)
{
    (void)state;
    weir_net *net =
        weir_serial(box("a"), weir_box("broken", "(x) => (y)", nothing), weir_cell("?"));
    net = weir_split_pinned(weir_split(weir_choice(box("b"), net), "<k>"), "<k>");
    net = weir_ordered(weir_star(weir_feedback(net, "{x}"), "{y}"));
    net = weir_connect("n", weir_name(weir_pin(weir_replicate(net), 1), "n"), box("c"));
    refused(net, "signature of box \"broken\":1:5: error: expected \"->\"");
    refused(weir_name(weir_star(weir_serial(box("a"), NULL), "{x}"), "n"), "out of memory");
}

static void wrong_arguments_are_named(void **state)
{
    (void)state;
    refused(weir_box(NULL, "(x) ->", nothing), "a box needs a name");
    refused(weir_box("", "(x) ->", nothing), "needs a name");
    refused(weir_box("caf\xe9", "(x) ->", nothing), "of UTF-8");
    refused(weir_box("b", NULL, nothing), "signature of box \"b\"");
    refused(weir_box("b", "(x) ->", NULL), "box \"b\" has no function");
    refused(weir_box("b", "(x, x) ->", nothing), "x is listed twice");
    refused(weir_box("b", "(x) -> ...", nothing), "only a source");
    refused(weir_box("b", "... -> (x)", nothing), "only a sink");
    refused(box_with(.save = nothing), "both .save and .load");
    refused(box_with(.flags = 1 << 20), "flag");
    refused(weir_box_from(&(weir_box_spec){.name = "b", .signature = "->"}), "set .size");
    refused(weir_filter(NULL), "expected \"[\"");
    refused(weir_filter("[] .. []"), "expected nothing more");
    refused(weir_cell("[|{a}|]"), "at least two patterns");
    refused(weir_split(box("b"), "{k}"), "such as <key>");
    refused(weir_star(box("b"), "{x} if <n>"), "has no tag <n>");
    refused(weir_ordered(box("b")), "not the box \"b\"");
    refused(weir_pin(box("b"), -1), "rank -1");
    refused(weir_choice_of(NULL, 0), "at least one branch");
    refused(weir_connect("scael", box("scale")), "did you mean \"scale\"?");
    refused(weir_connect("a", box("a"), box("a")), "two nets are named \"a\"");
    refused(weir_connect("a", box("a"), weir_filter("[]")), "net 2, the filter [], has no name");
}

static void a_spec_may_be_older_or_newer(void **state)
{
    (void)state;
    struct {
        weir_box_spec spec;
        long later;
    } newer = {{.name = "b", .signature = "(x) ->", .call = nothing, .state_size = 8}, 0};
    newer.spec.size = offsetof(weir_box_spec, state_size);
    weir_net *net = weir_box_from(&newer.spec);
    assert_int_equal(net->box.state_size, 0);
    accepted(net);
    newer.spec.size = sizeof newer;
    accepted(weir_box_from(&newer.spec));
    newer.later = 1;
    refused(weir_box_from(&newer.spec), "does not have");
}

static void farms_hold_no_state_and_copies_no_sources(void **state)
{
    (void)state;
    accepted(weir_replicate(box_with(.state_size = 8, .flags = WEIR_SCRATCH)));
    refused(weir_replicate(weir_split(box_with(.state_size = 8), "<k>")), "box \"b\" has state");
    refused(weir_replicate(box_with(.finish = nothing)), "has state");
    refused(weir_replicate(weir_cell("[|{a},{b}|]")), "synchrocell [|{a},{b}|] has state");
    accepted(weir_split(weir_choice(source(), box("b")), "<k>"));
    refused(weir_split_pinned(source(), "<k>"), "write weir_on_each_rank(first)");
    accepted(weir_star(weir_choice(source(), box("b")), "{y}"));
    refused(weir_split(weir_box("reader", "-> ...", nothing), "<k>"), "inside the split on <k>");
    refused(weir_replicate(source()), "inside a farm");
    refused(weir_replicate(weir_split(source(), "<k>")), "inside a farm");
    accepted(weir_feedback(weir_choice(source(), box("b")), "{y}"));
    accepted(weir_serial(weir_box("reader", "-> ...", nothing), source(), box("b")));
}

static void nesting_is_limited(void **state)
{
    (void)state;
    weir_net *net = box("b");
    for (int depth = 1; depth < SNET_MAX_NESTING; depth++)
        net = depth % 2 ? weir_star(net, "{y}") : weir_choice(net, box("c"));
    assert_int_equal(weir_check(net, NULL), WEIR_OK);
    for (int more = 0; more < 100000; more++)
        net = weir_pin(net, 0);
    refused(net, "nested more than 200 deep");
}

static void a_named_net_is_copied_for_each_use(void **state)
{
    (void)state;
    weir_net *pair = weir_name(weir_serial(box("a"), box("b")), "pair");
    weir_net *net = weir_connect("pair .. c .. pair ! <k>", pair, box("c"), box("unused"));
    assert_int_equal(net->child_count, 3);
    const weir_net *first = net->children[0], *second = net->children[2]->children[0];
    assert_ptr_not_equal(first->children[1], second->children[1]);
    assert_string_equal(second->name, "pair");
    assert_string_equal(second->children[1]->name, "b");
    assert_true(second->children[1]->box.call == nothing);
    assert_string_equal(net->children[1]->place, "weir_connect:1:9");
    accepted(net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lists_are_flat_unless_named_or_ordered),
        cmocka_unit_test(a_long_serial_net_grows_at_either_end),
        cmocka_unit_test(the_first_mistake_travels_through_every_builder),
        cmocka_unit_test(wrong_arguments_are_named),
        cmocka_unit_test(a_spec_may_be_older_or_newer),
        cmocka_unit_test(farms_hold_no_state_and_copies_no_sources),
        cmocka_unit_test(nesting_is_limited),
        cmocka_unit_test(a_named_net_is_copied_for_each_use)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
