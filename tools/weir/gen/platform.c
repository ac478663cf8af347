/* Platforms: a cluster for the throughput objective, and machines for the cut. */
#include "base/error.h"
#include "base/random.h"
#include "tools/weir/gen/kind.h"

#include <math.h>

enum { NODES, CORES, RESERVED, BANDWIDTH, NIC, UNEVEN };

static int make_cluster(gen_request *request, weir_error *error)
{
    const double *values = request->values;
    int count = (int)values[NODES];
    if (values[RESERVED] >= values[CORES])
        return base_usage(error, "--reserved must be less than --cores");
    mapper_platform platform;
    if (mapper_platform_create(&platform, count, true, error))
        return WEIR_FAILED;
    for (int a = 0; a < count; a++) {
        mapper_node *node = &platform.nodes[a];
        node->reserved = values[RESERVED];
        node->nic = values[NIC];
        node->cores = values[CORES];
        if (values[UNEVEN])
            node->cores -= base_random_below(&request->random, node->cores - node->reserved);
        for (int b = 0; b < a; b++) {
            double share = values[UNEVEN] ? base_random_unit(&request->random) : 1;
            platform.bandwidth[a * count + b] = platform.bandwidth[b * count + a] =
                ceil(share * values[BANDWIDTH]);
        }
    }
    return gen_write_platform(request, &platform, error);
}

const gen_kind gen_platform = {
    "platform",
    "a cluster with a link between every two nodes",
    make_cluster,
    {[NODES] = {"nodes", GEN_COUNT, 4, 1, MAPPER_MOST_NODES, "how many"},
     [CORES] = {"cores", GEN_COUNT, 8, 1, 1e6, "of each node"},
     [RESERVED] = {"reserved", GEN_COUNT, 0, 0, 1e6, "cores of each node that run no tasks"},
     [BANDWIDTH] = {"bandwidth", GEN_SIZE, 1.25e8, 0, 0x1p50, "bytes a second on each link"},
     [NIC] = {"nic", GEN_SIZE, 0, 0, 0x1p50, "bytes a second for all of a node's links"},
     [UNEVEN] = {"uneven", GEN_FLAG, 0, 0, 1, "draw cores and bandwidths at random, up to those"}}};

enum { CAPACITY, WIRELESS_COST };
enum { CORE_CAPACITY = 100, MOST_CORES = 8, DEVICE_CAPACITY = 25 };

/* As in Verbelen et al., sections 5 and 5.3. */
static int make_machines(gen_request *request, weir_error *error)
{
    int cores[MAPPER_MOST_NODES], count = 0;
    for (int total = 0; total < request->values[CAPACITY]; total += CORE_CAPACITY * cores[count++])
        cores[count] = 1 + (int)base_random_below(&request->random, MOST_CORES);
    double wireless = request->values[WIRELESS_COST];
    mapper_platform platform;
    if (mapper_platform_create(&platform, count + (wireless > 0), true, error))
        return WEIR_FAILED;
    platform.bandwidth = NULL;
    for (int node = 0; node < count; node++) {
        platform.nodes[node].cores = cores[node];
        platform.nodes[node].capacity = CORE_CAPACITY * cores[node];
    }
    if (wireless > 0) {
        platform.nodes[count].name = "device";
        platform.nodes[count].capacity = DEVICE_CAPACITY;
        for (int node = 0; node < count; node++)
            platform.cost[node * (count + 1) + count] = platform.cost[count * (count + 1) + node] =
                wireless;
    }
    return gen_write_platform(request, &platform, error);
}

const gen_kind gen_machines = {
    "machines",
    "a platform for the cut objective, with capacities from 100 to 800",
    make_machines,
    {[CAPACITY] = {"capacity", GEN_NUMBER, 1500, 1, 2e5, "add machines until they hold this much"},
     [WIRELESS_COST] = {"wireless-cost", GEN_NUMBER, 0, 0, 1e9,
                        "add a \"device\" that holds 25, whose links cost this"}}};
