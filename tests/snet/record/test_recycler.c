/* The reuse of fields' memory. */
#include "base/random.h"
#include "snet/record/recycler.h"
#include "tests/support/test.h"

#include <pthread.h>
#include <string.h>
#include <weir/field.h>

enum { FIELDS = 20000, BEYOND_CLASSES = SNET_LARGEST_RECYCLED + 500 };

static struct snet_depot depot;
static weir_field *fields[FIELDS];

static void each_size_gets_the_least_class_that_holds_it(void **state)
{
    (void)state;
    for (size_t size = 25; size <= SNET_LARGEST_RECYCLED; size++) {
        unsigned size_class = snet_size_class(size);
        assert_in_range(size_class, 2, SNET_SIZE_CLASSES - 1);
        assert_in_range(size, snet_class_size(size_class - 1) + 1, snet_class_size(size_class));
    }
    assert_int_equal(snet_size_class(SNET_LARGEST_RECYCLED + 1), 0);
}

static void *make_all(void *seed)
{
    snet_recycler_start(&depot);
    for (int i = 0; i < FIELDS; i++) {
        size_t size = base_random(seed) % (i % 8 ? 200 : BEYOND_CLASSES);
        fields[i] = weir_field_new(NULL, size);
        memset(weir_data(fields[i]), i, size);
    }
    snet_recycler_stop();
    return NULL;
}

static void check_and_release_all(void)
{
    static unsigned char expected[BEYOND_CLASSES];
    for (int i = 0; i < FIELDS; i++) {
        memset(expected, i, weir_size(fields[i]));
        assert_int_equal(memcmp(weir_data(fields[i]), expected, weir_size(fields[i])), 0);
        weir_field_release(fields[i]);
    }
}

static size_t blocks_in_depot(void)
{
    size_t count = 0;
    for (unsigned i = 0; i < SNET_SIZE_CLASSES; i++)
        count += depot.blocks[i].end;
    return count;
}

static void fields_pass_between_threads_and_outlive_the_depot(void **state)
{
    (void)state;
    snet_recycler_start(&depot);
    for (uint64_t round = 0, seed = 1; round < 4; round++) {
        size_t stocked = blocks_in_depot();
        pthread_t maker;
        assert_int_equal(pthread_create(&maker, NULL, make_all, &seed), 0);
        pthread_join(maker, NULL);
        if (round > 0)
            assert_in_range(blocks_in_depot(), 0, stocked / 4);
        if (round == 3) {
            snet_recycler_stop();
            snet_depot_free(&depot);
        }
        check_and_release_all();
    }
}

static void the_depot_keeps_a_bounded_stock(void **state)
{
    (void)state;
    depot = (struct snet_depot){0};
    snet_recycler_start(&depot);
    for (int i = 0; i < FIELDS; i++)
        fields[i] = weir_field_new(NULL, 1000);
    for (int i = 0; i < FIELDS; i++)
        weir_field_release(fields[i]);
    assert_in_range(blocks_in_depot() * 1000, 1 << 20, 3 << 20);
    snet_recycler_stop();
    snet_depot_free(&depot);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_size_gets_the_least_class_that_holds_it),
        cmocka_unit_test(fields_pass_between_threads_and_outlive_the_depot),
        cmocka_unit_test(the_depot_keeps_a_bounded_stock)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
