/* The driver's interface, with the C model in a thread as its device. */
#include "apps/graph/device/device.h"
#include "apps/graph/hardware/model/model.h"
#include "tests/support/test.h"

#include <math.h>
#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

typedef struct bench {
    device *device;
    pthread_t thread;
    FILE *input, *output;
    double values[3], changes[3];
    device_state state;
} bench;

/* Shard 1 of 2. Vertex 0 leads to vertex 1 and to addresses 8 and 4, and vertex 1 to address 8. */
static const uint32_t offsets[] = {0, 3, 4, 4}, targets[] = {8, 3, 4, 8};
static const device_shard katz = {.kernel = "katz",
                                  .factor = 0.5,
                                  .self = 1,
                                  .shard_bits = 1,
                                  .vertices = 3,
                                  .offsets = offsets,
                                  .targets = targets};

static void *run_model(void *context)
{
    bench *self = context;
    model_serve((device_shape){PROTOCOL_VERSION, 2, 1, 2, 4, 4}, self->input, self->output);
    return NULL;
}

static int start(void **context)
{
    static bench self;
    int ends[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    self = (bench){.input = fdopen(ends[1], "r"),
                   .output = fdopen(dup(ends[1]), "w"),
                   .changes = {8, 0, -3},
                   .state = {self.values, self.changes, 0}};
    assert_int_equal(pthread_create(&self.thread, NULL, run_model, &self), 0);
    self.device = device_adopt(ends[0], "model", 60, NULL);
    *context = &self;
    return !self.device;
}

static int stop(void **context)
{
    bench *self = *context;
    device_close(self->device);
    return pthread_join(self->thread, NULL) | fclose(self->input) | fclose(self->output);
}

static void check_census(bench *self, device_census expected)
{
    device_census actual;
    assert_int_equal(device_take_census(self->device, &actual, NULL), WEIR_OK);
    assert_true(actual.rounding >= expected.rounding && actual.rounding <= 2 * expected.rounding);
    actual.rounding = expected.rounding;
    assert_memory_equal(&actual, &expected, sizeof actual);
}

static void sweep_and_check(bench *self, double to_4, double to_8)
{
    device_batch batch;
    assert_int_equal(device_sweep(self->device, 1, NULL), WEIR_OK);
    assert_int_equal(device_receive(self->device, &batch, NULL), WEIR_OK);
    assert_int_equal(batch.count, 2);
    assert_true(batch.addresses[0] == 4 && batch.changes[0] == to_4);
    assert_true(batch.addresses[1] == 8 && batch.changes[1] == to_8);
}

static void sums_are_counted_and_combined_for_each_address(void **context)
{
    bench *self = *context;
    assert_int_equal(device_load(self->device, &katz, &self->state, NULL), WEIR_OK);
    check_census(self, (device_census){.change = 11, .net_change = 5, .total = 5, .reached = 2});
    sweep_and_check(self, 4, 6);
    assert_int_equal(device_send(self->device, 2, (uint32_t[]){2, 2}, (double[]){-20, 0.5}, NULL),
                     WEIR_OK);
    check_census(self, (device_census){19.5, -19.5, -10.5, 4 * 0x1p-40, 3, 3, 4});
    assert_int_equal(device_dump(self->device, &self->state, NULL), WEIR_OK);
    assert_memory_equal(self->values, ((double[]){8, 4, -3}), sizeof self->values);
    assert_memory_equal(self->changes, ((double[]){0, 0, -19.5}), sizeof self->changes);

    /* A load forgets the counts, but not what rounding has dropped. */
    assert_int_equal(device_load(self->device, &katz, &self->state, NULL), WEIR_OK);
    check_census(self, (device_census){19.5, -19.5, -10.5, 4 * 0x1p-40, 3, 0, 0});
}

static void labels_keep_their_minimum_and_their_infinity(void **context)
{
    bench *self = *context;
    device_shard components = katz;
    components.kernel = "components";
    device_state state = {(double[]){INFINITY, INFINITY, INFINITY},
                          (double[]){0x1p53, -0x1p53, INFINITY}, 0};
    assert_int_equal(device_load(self->device, &components, &state, NULL), WEIR_OK);
    check_census(self, (device_census){.change = 2, .reached = 2});
    sweep_and_check(self, 0x1p53, -0x1p53);
    assert_int_equal(device_dump(self->device, &state, NULL), WEIR_OK);
    assert_memory_equal(state.values, ((double[]){0x1p53, -0x1p53, INFINITY}), 3 * sizeof(double));
}

static void room_is_counted_in_rows(void **context)
{
    bench *self = *context;
    device_shard shard = {.kernel = "katz",
                          .vertices = 2,
                          .offsets = (uint32_t[]){0, 8, 8},
                          .targets = (uint32_t[]){0, 1, 0, 1, 0, 1, 0, 1}};
    assert_true(device_has_room(self->device, &shard));
    shard.targets = (uint32_t[]){0, 1, 0, 1, 0, 1, 0, 0};
    assert_false(device_has_room(self->device, &shard));
    assert_int_equal(device_load(self->device, &katz, &self->state, NULL), WEIR_OK);
}

static void a_dump_that_would_lose_updates_fails_for_good(void **context)
{
    bench *self = *context;
    weir_error first, second;
    device_batch batch;
    assert_int_equal(device_load(self->device, &katz, &self->state, NULL), WEIR_OK);
    assert_int_equal(device_sweep(self->device, 1, NULL), WEIR_OK);
    assert_int_equal(device_dump(self->device, &self->state, &first), WEIR_FAILED);
    assert_contains(first.message, "device model: the updates of a sweep have not been received");
    assert_int_equal(device_receive(self->device, &batch, &second), WEIR_FAILED);
    assert_string_equal(first.message, second.message);
    assert_int_equal(batch.count, 0);
}

static void an_update_for_no_vertex_is_refused(void **context)
{
    bench *self = *context;
    weir_error error;
    assert_int_equal(device_load(self->device, &katz, &self->state, NULL), WEIR_OK);
    assert_int_equal(device_send(self->device, 1, (uint32_t[]){3}, (double[]){1}, &error),
                     WEIR_FAILED);
    assert_contains(error.message, "vertex 3 of a shard of 3");
}

static void an_edge_to_no_vertex_is_refused(void **context)
{
    bench *self = *context;
    weir_error error;
    device_shard shard = katz;
    shard.targets = (uint32_t[]){8, 7, 4, 8};
    assert_int_equal(device_load(self->device, &shard, &self->state, &error), WEIR_FAILED);
    assert_contains(error.message, "an edge leads to vertex 3 of a shard of 3");
}

int main(void)
{
#define TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)
    const struct CMUnitTest tests[] = {
        TEST(sums_are_counted_and_combined_for_each_address),
        TEST(labels_keep_their_minimum_and_their_infinity),
        TEST(room_is_counted_in_rows),
        TEST(a_dump_that_would_lose_updates_fails_for_good),
        TEST(an_update_for_no_vertex_is_refused),
        TEST(an_edge_to_no_vertex_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
