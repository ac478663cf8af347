#include "tests/lpel/pools.h"
#include "tests/support/test.h"

#include <stdio.h>
#include <sys/stat.h>

static struct lpel_topology topology;

static struct lpel_cpu_limits allowed(uint64_t host, int first, int count)
{
    struct lpel_cpu_limits limits = {.host = host};
    for (int cpu = first; cpu < first + count; cpu++)
        CPU_SET(cpu, &limits.cpus);
    return limits;
}

static void assert_share(const struct lpel_cpu_limits *all, int count, int me, int first, int cores)
{
    lpel_topology_share(&topology, all, count, me);
    assert_int_equal(topology.cpu_count, cores);
    for (int i = 0; i < cores; i++)
        assert_int_equal(topology.cpu[i], first + i);
}

static void ranks_on_a_host_divide_its_cores(void **state)
{
    (void)state;
    const struct lpel_cpu_limits all[] = {allowed(1, 0, 8), allowed(2, 0, 8), allowed(1, 0, 8),
                                          allowed(3, 0, 4), allowed(3, 3, 1)};
    assert_share(all, 5, 0, 0, 4);
    assert_share(all, 5, 1, 0, 8);
    assert_share(all, 5, 2, 4, 4);
    assert_share(all, 5, 3, 0, 3);
    assert_share(all, 5, 4, 3, 1);
}

static void more_ranks_than_cores_get_a_worker_each(void **state)
{
    (void)state;
    const struct lpel_cpu_limits all[] = {allowed(1, 0, 2), allowed(1, 0, 2), allowed(1, 0, 2)};
    int cores = 0;
    for (int me = 0; me < 3; me++) {
        lpel_topology_share(&topology, all, 3, me);
        assert_int_equal(topology.usable, 1);
        cores += topology.cpu_count;
    }
    assert_int_equal(cores, 2);
}

static void a_quota_is_shared_by_its_cgroup(void **state)
{
    (void)state;
    struct lpel_cpu_limits all[] = {allowed(1, 0, 16), allowed(1, 0, 16)};
    all[0].quota = all[1].quota = 5;
    lpel_topology_share(&topology, all, 2, 0);
    assert_int_equal(topology.usable, 3);
    all[1].group = 7;
    lpel_topology_share(&topology, all, 2, 0);
    assert_int_equal(topology.usable, 5);
    assert_int_equal(lpel_default_workers(&topology, true), 4);
}

static void put(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
}

static void quotas_are_read_from_both_cgroup_versions(void **state)
{
    (void)state;
    const char *folders[] = {"cg", "cg/a", "cg/a/b", "cg/cpu,cpuacct", "cg/cpu,cpuacct/job"};
    for (size_t i = 0; i < COUNT(folders); i++)
        mkdir(folders[i], 0700);
    put("cg/a/cpu.max", "250000 100000\n");
    put("cg/a/b/cpu.max", "max 100000\n");
    put("cg/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
    put("cg/cpu,cpuacct/job/cpu.cfs_quota_us", "150000\n");
    put("cg/cpu,cpuacct/job/cpu.cfs_period_us", "100000\n");
    uint64_t group;
    put("membership", "0::/a/b\n");
    assert_true(lpel_read_quota("membership", "cg", &group) == 2.5);
    put("membership", "4:cpuset:/a\n3:cpu,cpuacct:/job\n");
    assert_true(lpel_read_quota("membership", "cg", &group) == 1.5);
    put("membership", "3:cpu,cpuacct:/\n0::/\n");
    assert_true(lpel_read_quota("membership", "cg", &group) == 0);
    assert_true(lpel_read_quota("absent", "cg", &group) == 0);
}

static void thieves_try_the_nearest_first(void **state)
{
    (void)state;
    /* Two sockets of two nodes with two cores each. */
    topology = (struct lpel_topology){.cpu_count = 8, .usable = 8, .numa_nodes = 4};
    for (int i = 0; i < 8; i++)
        topology.numa_node[i] = i / 2;
    for (int a = 0; a < 4; a++)
        for (int b = 0; b < 4; b++)
            topology.distance[a][b] = a == b ? 10 : a / 2 == b / 2 ? 12 : 32;
    int order[7];
    lpel_steal_order(&topology, 8, 3, order);
    assert_memory_equal(order, ((int[]){2, 0, 1, 4, 5, 6, 7}), sizeof order);
    lpel_steal_order(&topology, 8, 6, order);
    assert_memory_equal(order, ((int[]){7, 4, 5, 0, 1, 2, 3}), sizeof order);
}

static cpu_set_t worker_cores, conductor_cores;
static atomic_bool conducted;

static void note_worker(struct lpel_task *task)
{
    (void)task;
    sched_getaffinity(0, sizeof worker_cores, &worker_cores);
}

static int64_t note_conductor(void *context, int64_t now)
{
    (void)context, (void)now;
    if (!conducted)
        sched_getaffinity(0, sizeof conductor_cores, &conductor_cores);
    conducted = true;
    return INT32_MAX;
}

static void a_dedicated_conductor_has_a_core_that_no_worker_has(void **state)
{
    (void)state;
    struct lpel_cpu_limits mine;
    lpel_cpu_limits_read(&mine);
    if (CPU_COUNT(&mine.cpus) < 2 || mine.quota > 0)
        skip();
    struct lpel_task task = {.run = note_worker};
    struct lpel_pool *pool =
        start_pool((struct lpel_config){.dedicated = true, .poll = note_conductor});
    start_task(pool, &task);
    await_passive(pool);
    await_flag(&conducted);
    lpel_pool_free(pool);
    assert_int_equal(CPU_COUNT(&conductor_cores), 1);
    assert_int_equal(CPU_COUNT(&worker_cores), 1);
    assert_false(CPU_EQUAL(&worker_cores, &conductor_cores));
}

/* Another run, given the same options, would pin its threads to the same cores. */
static void a_run_that_leaves_cores_unused_pins_nothing(void **state)
{
    (void)state;
    struct lpel_cpu_limits mine;
    lpel_cpu_limits_read(&mine);
    if (CPU_COUNT(&mine.cpus) < 2)
        skip();
    for (int has_quota = 0; has_quota < 2; has_quota++) {
        lpel_topology_share(&topology, &mine, 1, 0);
        /* Sixteen cores, which are the real ones over and over. */
        for (int i = topology.cpu_count; i < 16; i++)
            topology.cpu[i] = topology.cpu[i % topology.cpu_count];
        topology.cpu_count = 16;
        topology.usable = has_quota ? 2 : 16;
        conducted = false;
        struct lpel_task task = {.run = note_worker};
        struct lpel_pool *pool = start_pool((struct lpel_config){.topology = &topology,
                                                                 .workers = has_quota ? 0 : 4,
                                                                 .dedicated = true,
                                                                 .poll = note_conductor});
        start_task(pool, &task);
        await_passive(pool);
        await_flag(&conducted);
        lpel_pool_free(pool);
        assert_true(CPU_EQUAL(&worker_cores, &mine.cpus));
        assert_true(CPU_EQUAL(&conductor_cores, &mine.cpus));
    }
}

/* The kernel refuses these nodes and cores, as it would everything in a container. */
static void refused_numa_calls_do_no_harm(void **state)
{
    (void)state;
    topology = (struct lpel_topology){
        .cpu_count = 2, .usable = 2, .numa_nodes = 40, .cpu = {1000, 1001}, .numa_node = {38, 39}};
    CPU_ZERO(&worker_cores);
    struct lpel_task task = {.run = note_worker};
    struct lpel_pool *pool = start_pool((struct lpel_config){.topology = &topology});
    start_task(pool, &task);
    await_passive(pool);
    lpel_pool_free(pool);
    assert_true(CPU_COUNT(&worker_cores) > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ranks_on_a_host_divide_its_cores),
        cmocka_unit_test(more_ranks_than_cores_get_a_worker_each),
        cmocka_unit_test(a_quota_is_shared_by_its_cgroup),
        cmocka_unit_test(quotas_are_read_from_both_cgroup_versions),
        cmocka_unit_test(thieves_try_the_nearest_first),
        cmocka_unit_test(a_dedicated_conductor_has_a_core_that_no_worker_has),
        cmocka_unit_test(a_run_that_leaves_cores_unused_pins_nothing),
        cmocka_unit_test(refused_numa_calls_do_no_harm)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
