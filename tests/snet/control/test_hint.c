/* The hint at --replicate, for a run whose times are made up afterwards. */
#include "snet/control/hint.h"
#include "snet/run/run.h"
#include "tests/support/test.h"

#include <string.h>

struct story {
    double heavy, light, records; /* of a run of 10 seconds */
    int cores;
    size_t state_size;
    bool in_farm, finishes;
};

static int pass(weir_call *call)
{
    return weir_emit(call, 0);
}

static weir_run *run_one_record(struct story story)
{
    weir_net *heavy =
        weir_box_with(.name = "heavy", .signature = "() -> ()", .call = pass,
                      .finish = story.finishes ? pass : NULL, .state_size = story.state_size);
    weir_net *net = weir_serial(story.in_farm ? weir_replicate(heavy) : heavy,
                                weir_box("light", "() -> ()", pass));
    weir_options options = WEIR_OPTIONS_INIT;
    options.workers = 4;
    options.profile = "/dev/null";
    weir_run *run;
    assert_int_equal(weir_start(net, &options, &run, NULL), WEIR_OK);
    assert_int_equal(weir_push(run, weir_record_new()), WEIR_OK);
    assert_int_equal(weir_wait(run, NULL), WEIR_OK);
    return run;
}

static const char *hint(struct story story)
{
    weir_run *run = run_one_record(story);
    struct lpel_cpu_limits *limits = run->core.cpu_limits;
    *limits = (struct lpel_cpu_limits){0};
    for (int cpu = 0; cpu < story.cores; cpu++)
        CPU_SET(cpu, &limits->cpus);
    struct monitor_counters *counters = &run->statistics.counters;
    counters->seconds[MONITOR_WHOLE] = 10;
    counters->work[MONITOR_WHOLE] = story.heavy + story.light;
    int found = 0;
    for (struct monitor_task *task = counters->tasks; task < counters->tasks + counters->task_count;
         task++) {
        bool heavy = strstr(task->name, "heavy"), light = strstr(task->name, "light");
        task->work[MONITOR_WHOLE] = heavy ? story.heavy : light ? story.light : 0;
        task->records[MONITOR_WHOLE] = story.records;
        found += heavy + light;
    }
    assert_int_equal(found, 2);
    static char line[1000];
    bool said = snet_hint_at_farm(&run->statistics, line, sizeof line);
    weir_free(run);
    return said ? line : "";
}

static void the_gain_is_what_the_cores_and_the_next_task_allow(void **state)
{
    (void)state;
    assert_contains(hint((struct story){10, 0, 1000, .cores = 4}),
                    "--replicate heavy should make it about 4 times as fast");
    assert_contains(hint((struct story){10, 0, 1000, .cores = 2}), "about 2 times");
    assert_contains(hint((struct story){10, 4, 1000, .cores = 4}), "about 2.5 times");
    assert_contains(hint((struct story){10, 0, 3, .cores = 4}), "about 3 times");
}

static void nothing_is_said_if_a_farm_would_not_help(void **state)
{
    (void)state;
    const struct story stories[] = {{10, 0, 1000, .cores = 1},
                                    {10, 9, 1000, .cores = 4},
                                    {5, 0, 1000, .cores = 4},
                                    {10, 0, 1e9, .cores = 4},
                                    {10, 0, 1000, .cores = 4, .state_size = 8},
                                    {10, 0, 1000, .cores = 4, .finishes = true},
                                    {10, 0, 1000, .cores = 4, .in_farm = true}};
    for (size_t i = 0; i < COUNT(stories); i++)
        assert_string_equal(hint(stories[i]), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gain_is_what_the_cores_and_the_next_task_allow),
        cmocka_unit_test(nothing_is_said_if_a_farm_would_not_help)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
