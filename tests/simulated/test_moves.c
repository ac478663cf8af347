/* How long moves pause their tasks and what else they hold up, on two simulated nodes of one core.
 */
#include "base/clock.h"
#include "snet/run/run.h"
#include "tests/support/test.h"
#include "tools/simulation/cluster.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FILL, WORK, CHECK };
enum { LARGE = 20000000, KEYS = 40000 };
static const double GIGABIT = 1.25e8;
static const double STREAM_TIME = 0.016; /* the work that a stream between ranks holds */

static struct scene {
    void (*script)(weir_run *run);
    const char *remap;
    double latency;
    size_t size;       /* of an instance */
    bool saved;        /* or else plain */
    double hook_time;  /* of `save`, and of `load` */
    double work_time;  /* of a record */
    double round_trip; /* the longest of other records */
    double busy_share; /* of the script's time, for which the task worked */
    int status;
    size_t moves;
    double longest_pause;
} scene;

static unsigned char byte_at(size_t index, int64_t key)
{
    return (unsigned char)(index % 251 + key);
}

static int keep(weir_call *call)
{
    unsigned char *bytes = weir_state(call);
    int64_t order = weir_tag(call, 0), key = weir_key(call);
    if (order == WORK) {
        sim_work(scene.work_time * BASE_SECOND);
        return WEIR_OK;
    }
    for (size_t i = 0; i < scene.size; i++)
        if (order == FILL)
            bytes[i] = byte_at(i, key);
        else if (bytes[i] != byte_at(i, key))
            return weir_fail(call, "byte %zu is wrong", i);
    return order == CHECK && key == 0 ? weir_emit(call, 0, 0) : WEIR_OK;
}

static int save(weir_call *call)
{
    const struct sim_thread *thread = sim_self();
    sim_work(scene.hook_time * BASE_SECOND);
    int status = weir_save(call, weir_state(call), scene.size);
    return sim_self() == thread ? status : weir_fail(call, "weir_save changed threads");
}

static int load(weir_call *call)
{
    const struct sim_thread *thread = sim_self();
    sim_work(scene.hook_time * BASE_SECOND);
    int status = weir_load(call, weir_state(call), scene.size);
    return sim_self() == thread ? status : weir_fail(call, "weir_load changed threads");
}

static int echo(weir_call *call)
{
    return weir_emit(call, 0, 0);
}

static weir_net *build(void)
{
    weir_net *keeper =
        weir_box_with(.name = "keep", .signature = "(<order>) -> (<answer>)", .call = keep,
                      .state_size = scene.size, .save = scene.saved ? save : NULL,
                      .load = scene.saved ? load : NULL);
    return weir_choice(weir_name(weir_split(keeper, "<key>"), "lane"),
                       weir_pin(weir_box("echo", "(<echo>) -> (<answer>)", echo), 1));
}

/* ---- The host. It cannot fail a test from a simulated thread, so it leaves that to the run. */

static void push(weir_run *run, const char *label, int64_t value, int64_t key)
{
    weir_record *record = weir_record_new();
    weir_record_set(record, label, value);
    weir_record_set(record, "<key>", key);
    weir_push(run, record);
}

static void ask(weir_run *run, const char *label)
{
    weir_record *answer;
    push(run, label, CHECK, 0);
    weir_pull(run, &answer);
    weir_record_free(answer);
}

static double seconds_since(int64_t start)
{
    return (double)(base_now() - start) / BASE_SECOND;
}

static void rest(double seconds)
{
    sim_pay();
    sim_wait(NULL, sim_clock() + (int64_t)(seconds * BASE_SECOND));
}

static void command(weir_run *run, const char *text)
{
    if (weir_control(run, text, NULL, NULL) != WEIR_OK)
        weir_cancel(run);
}

static void note_moves(weir_run *run)
{
    uint64_t count;
    json_t *moves = snet_move_log_to_json(&run->moves, &run->statistics.counters, run->core.started,
                                          SIZE_MAX, &count);
    scene.moves = json_array_size(moves);
    for (size_t i = 0; i < scene.moves; i++)
        scene.longest_pause =
            fmax(scene.longest_pause,
                 json_number_value(json_object_get(json_array_get(moves, i), "pause")));
    json_decref(moves);
}

static void be_rank(int rank, struct transport *transport, void *context)
{
    (void)context;
    weir_options options = WEIR_OPTIONS_INIT;
    options.placement = "single";
    options.remap = scene.remap ? scene.remap : "off";
    options.summary = "/dev/null";
    weir_run *run;
    weir_error error;
    const struct snet_launch launch = {.transport = transport, .seed = 1};
    int status = snet_start(build(), &options, &launch, &run, &error);
    if (status == WEIR_OK && rank == 0)
        scene.script(run);
    if (status == WEIR_OK)
        status = weir_wait(run, &error);
    if (status != WEIR_OK)
        fprintf(stderr, "%s\n", error.message);
    else if (rank == 0)
        note_moves(run);
    scene.status |= status;
    weir_free(run);
}

static void play(struct scene given)
{
    scene = given;
    mapper_platform platform;
    assert_int_equal(mapper_platform_create(&platform, 2, true, NULL), WEIR_OK);
    platform.bandwidth[1] = platform.bandwidth[2] = GIGABIT;
    platform.latency[1] = platform.latency[2] = scene.latency;
    const struct sim_settings settings = {&platform, 1, .time_limit = 60 * (int64_t)BASE_SECOND};
    assert_int_equal(sim_run(&settings, be_rank, NULL, NULL), WEIR_OK);
    mapper_platform_free(&platform);
    print_message("%zu moves, pause %.4f, round trip %.4f, busy %.2f\n", scene.moves,
                  scene.longest_pause, scene.round_trip, scene.busy_share);
    assert_int_equal(scene.status, WEIR_OK);
    assert_true(scene.moves > 0);
}

/* ---- Large states */

/* Orders every key that the split puts on its first lane, and last 0, which answers a check. */
static void order_instances(weir_run *run, int order)
{
    size_t count = LARGE / scene.size;
    for (uint64_t key = 64; count > 1; key++)
        if (key * 0x9e3779b97f4a7c15U >> 58 == 0) {
            push(run, "<order>", order, (int64_t)key);
            count--;
        }
    if (order == FILL)
        push(run, "<order>", FILL, 0);
    ask(run, "<order>");
}

static void move_beside_echoes(weir_run *run)
{
    order_instances(run, FILL);
    command(run, "move lane[0]/keep 1");
    for (int64_t begun = base_now(); seconds_since(begun) < 1; rest(1e-3)) {
        int64_t start = base_now();
        ask(run, "<echo>");
        scene.round_trip = fmax(scene.round_trip, seconds_since(start));
    }
    order_instances(run, CHECK);
}

static void a_large_state_takes_its_transfer_and_lets_other_records_pass(void **state)
{
    (void)state;
    for (int form = 0; form < 6; form++) {
        const size_t sizes[] = {LARGE, LARGE / 50, LARGE / KEYS};
        play((struct scene){move_beside_echoes, .size = sizes[form / 2], .saved = form % 2});
        assert_int_equal(scene.moves, 1);
        assert_true(scene.longest_pause < 1.1 * LARGE / GIGABIT);
        assert_true(scene.round_trip < STREAM_TIME);
    }
}

static void pieces_fill_a_link_with_latency(void **state)
{
    (void)state;
    play((struct scene){move_beside_echoes, .size = LARGE, .latency = 0.005});
    assert_true(scene.longest_pause < LARGE / GIGABIT + 10 * 2 * scene.latency);
}

static void long_hooks_leave_the_worker_to_other_tasks(void **state)
{
    (void)state;
    play((struct scene){move_beside_echoes, .size = LARGE, .saved = true, .hook_time = 0.1});
    assert_true(scene.round_trip < STREAM_TIME);
}

static void saving_sending_and_loading_overlap(void **state)
{
    (void)state;
    const double each = LARGE / GIGABIT / 2;
    play((struct scene){move_beside_echoes, .size = LARGE / 50, .saved = true,
                        .hook_time = each / 50});
    assert_true(scene.longest_pause < 1.2 * LARGE / GIGABIT);
}

/* ---- Small states */

enum { LANES = 8, BACKLOG = 6 };

static void load_lanes(weir_run *run, int records)
{
    for (int i = 0; i < records * LANES; i++)
        push(run, "<order>", WORK, i % LANES);
}

static void move_all_with_backlogs(weir_run *run)
{
    load_lanes(run, BACKLOG);
    rest(0.2);
    command(run, "empty 0");
    rest(1);
}

static void an_arrival_does_not_wait_for_a_record_of_each_earlier_one(void **state)
{
    (void)state;
    play((struct scene){move_all_with_backlogs, .size = 16, .work_time = 0.010});
    assert_int_equal(scene.moves, LANES);
    assert_true(scene.longest_pause < 1.3 * scene.work_time);
}

static void move_to_a_busy_rank(weir_run *run)
{
    char text[64];
    for (int lane = 0; lane < 2 * LANES; lane++) {
        push(run, "<order>", FILL, lane);
        if (lane >= LANES)
            load_lanes(run, 1);
        snprintf(text, sizeof text, "move lane[%d]/keep 1", lane);
        command(run, text);
        rest(0.05);
    }
}

static void an_arrival_goes_before_the_tasks_that_wait_for_a_worker(void **state)
{
    (void)state;
    play((struct scene){move_to_a_busy_rank, .size = 16, .work_time = 0.010});
    assert_int_equal(scene.moves, 2 * LANES);
    assert_true(scene.longest_pause < 1.2 * scene.work_time);
}

/* ---- Shuffling */

static void work_for_a_while(weir_run *run)
{
    int64_t start = base_now();
    double count = 0;
    for (; seconds_since(start) < (scene.size == LARGE ? 3 : 0.5); count++)
        push(run, "<order>", WORK, 0);
    scene.busy_share = count * scene.work_time / seconds_since(start);
}

static void shuffling_leaves_a_large_state_time_to_work(void **state)
{
    (void)state;
    play((struct scene){work_for_a_while, "shuffle", .size = LARGE, .work_time = 5e-4});
    assert_true(scene.busy_share > 0.6 && scene.moves >= 4);
}

static void shuffling_keeps_a_small_state_moving(void **state)
{
    (void)state;
    play((struct scene){work_for_a_while, "shuffle", .size = 16, .work_time = 5e-4});
    assert_true(scene.moves >= 50);
}

int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_state_takes_its_transfer_and_lets_other_records_pass),
        cmocka_unit_test(pieces_fill_a_link_with_latency),
        cmocka_unit_test(long_hooks_leave_the_worker_to_other_tasks),
        cmocka_unit_test(saving_sending_and_loading_overlap),
        cmocka_unit_test(an_arrival_does_not_wait_for_a_record_of_each_earlier_one),
        cmocka_unit_test(an_arrival_goes_before_the_tasks_that_wait_for_a_worker),
        cmocka_unit_test(shuffling_leaves_a_large_state_time_to_work),
        cmocka_unit_test(shuffling_keeps_a_small_state_moving)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
