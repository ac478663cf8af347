/* Bad packets are errors that name their sender. */
#include <string.h>

#include "base/random.h"
#include "tests/support/test.h"
#include "tests/transport/fuzz_packets.h"
#include "transport/wire.h"

struct input {
    uint8_t bytes[1024];
    size_t size;
};

static void add(struct input *input, int control, const void *bytes, size_t size)
{
    input->bytes[input->size++] = size;
    input->bytes[input->size++] = control;
    memcpy(input->bytes + input->size, bytes, size);
    input->size += size;
}

#define ADD_WORDS(input, control, ...)                                                             \
    add(input, control, (uint64_t[]){__VA_ARGS__}, sizeof(uint64_t[]){__VA_ARGS__})

static void add_raw(struct input *input, struct wire_header header, size_t size)
{
    struct wire_header packet[2] = {header};
    add(input, FUZZ_RAW, packet, size);
}

static void expect_fault(struct input *input, const char *fault)
{
    struct fuzz_outcome outcome = fuzz_packets(input->bytes, input->size);
    assert_int_equal(outcome.status, WEIR_FAILED);
    assert_contains(outcome.error.message, "rank 1 sent rank 0 a malformed packet");
    assert_contains(outcome.error.message, fault);
    input->size = 0;
}

static void each_fault_is_named(void **state)
{
    (void)state;
    struct input input = {0};
    add_raw(&input, (struct wire_header){WIRE_FRAMES, 0, 0}, 8);
    expect_fault(&input, "cut short");
    add_raw(&input, (struct wire_header){WIRE_FRAMES, 0, 0}, 27);
    expect_fault(&input, "cut short");
    add_raw(&input, (struct wire_header){12345, 0, 0}, 24);
    expect_fault(&input, "header is unknown");
    add_raw(&input, (struct wire_header){WIRE_FRAMES, 2, 0}, 24);
    expect_fault(&input, "header is unknown");
    add_raw(&input, (struct wire_header){WIRE_RECEIPT, 1, 1}, 16);
    expect_fault(&input, "more than was sent");
    for (int number = 0; number < 2; number++) {
        add_raw(&input, (struct wire_header){WIRE_FRAMES, 0, number}, 24);
        add_raw(&input, (struct wire_header){WIRE_FRAMES, 0, number}, 24);
        expect_fault(&input, "came twice");
    }
    ADD_WORDS(&input, 0, wire_frame_word(0, 1), UINT64_MAX);
    expect_fault(&input, "too large");
    ADD_WORDS(&input, 0, wire_frame_word(0, 1), 100);
    ADD_WORDS(&input, FUZZ_FINISH | FUZZ_SHORT, 0);
    expect_fault(&input, "an attachment is cut short");
}

static void a_huge_claim_takes_no_memory(void **state)
{
    (void)state;
    struct input input = {0};
    ADD_WORDS(&input, 0, UINT64_MAX, 1, 2, 3);
    struct fuzz_outcome outcome = fuzz_packets(input.bytes, input.size);
    assert_int_equal(outcome.status, WEIR_OK);
    assert_int_equal(outcome.delivered, 0);
}

static void damaged_streams_never_crash(void **state)
{
    (void)state;
    struct input good = {0};
    ADD_WORDS(&good, FUZZ_REFUSE, wire_frame_word(8, 0), 5, wire_frame_word(16, 2), 70000);
    ADD_WORDS(&good, 0, 0, 6, 7, wire_frame_word(0, 0));
    ADD_WORDS(&good, FUZZ_DATA_CHANNEL, wire_frame_word(8, 1), 9, 10);
    add_raw(&good, (struct wire_header){WIRE_RECEIPT, 0, 0}, 16);
    ADD_WORDS(&good, FUZZ_FINISH, wire_frame_word(8, 0), 11);
    struct fuzz_outcome outcome = fuzz_packets(good.bytes, good.size);
    assert_int_equal(outcome.delivered, 5);
    assert_int_equal(outcome.body_sum, 5 + 6 + 7 + 10 + 11);

    for (uint64_t seed = 0; seed < 5000; seed++) {
        struct input bad = good;
        uint64_t random = seed;
        for (uint64_t i = 0; i <= seed % 3; i++) {
            size_t place = base_random_below(&random, bad.size);
            bad.bytes[place] ^= 1 << base_random_below(&random, 8);
        }
        LLVMFuzzerTestOneInput(bad.bytes, bad.size);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_fault_is_named),
        cmocka_unit_test(a_huge_claim_takes_no_memory),
        cmocka_unit_test(damaged_streams_never_crash),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
