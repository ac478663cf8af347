/* Finding and placing tasks that may not exist yet. */
#include "snet/balance/assignments.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int pass(weir_call *call)
{
    return weir_emit(call, 0, weir_tag(call, 0));
}

static weir_net *stage(const char *name)
{
    return weir_box(name, "(<n>) -> (<n>)", pass);
}

static struct snet_graph *nested_graph(weir_net **net)
{
    weir_net *inner = weir_split(weir_serial(stage("a"), stage("b")), "<n>");
    *net = weir_serial(stage("a"), weir_split(weir_serial(stage("a"), inner), "<n>"),
                       weir_replicate(weir_serial(stage("c"), stage("d"))));
    struct snet_graph *graph;
    assert_int_equal(weir_check(*net, NULL), WEIR_OK);
    assert_int_equal(snet_graph_new((const weir_net *const *)net, 1, 4, 4, 1, false, &graph, NULL),
                     WEIR_OK);
    return graph;
}

static void every_task_is_found_by_its_name(void **state)
{
    (void)state;
    weir_net *net;
    struct snet_graph *graph = nested_graph(&net);
    json_t *index = snet_index_tasks(graph);
    int64_t found;
    for (uint32_t task = 0; task < graph->task_count; task++) {
        char *name = snet_task_name(graph, task), *bracket = strchr(name, '[');
        assert_true(snet_task_named(graph, index, name, &found));
        assert_int_equal(found, task);
        if (bracket) {
            char wrong[256];
            snprintf(wrong, sizeof wrong, "%.*s[99999%s", (int)(bracket - name), name, bracket + 1);
            assert_true(snet_task_named(graph, index, wrong, &found) && found == -1);
        }
        free(name);
    }
    json_decref(index);
    snet_graph_free(graph);
    weir_net_free(net);
}

static void unused_lanes_follow_their_siblings_with_their_chains_whole(void **state)
{
    (void)state;
    weir_net *net;
    struct snet_graph *graph = nested_graph(&net);
    const struct snet_vertex *c = graph->vertices[graph->vertex_count - 3],
                             *d = graph->vertices[c->id + 1];
    assert_string_equal(c->name, "c");
    struct snet_placed known[] = {{d->first_task + 1, 0, 3},
                                  {c->first_task, 2, 2},
                                  {d->first_task, 2, 2},
                                  {c->first_task + 1, 3, 3},
                                  {graph->vertices[1]->first_task, 1, 1}};
    struct base_words assignments = {0};
    snet_assign_with_siblings(graph, known, COUNT(known), 1000, &assignments);
    assert_int_equal(base_words_count(&assignments), 1 + 2 * (c->lanes - 2));
    for (size_t i = 0; i < base_words_count(&assignments); i++) {
        struct snet_assignment assignment = snet_assignments_in(&assignments)[i];
        const struct snet_vertex *vertex = snet_vertex_of(graph, assignment.task);
        assert_true(vertex == c || vertex == d);
        assert_int_equal(assignment.to, 2 + (assignment.task - vertex->first_task) % 2);
    }
    base_words_free(&assignments);
    snet_graph_free(graph);
    weir_net_free(net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_task_is_found_by_its_name),
        cmocka_unit_test(unused_lanes_follow_their_siblings_with_their_chains_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
