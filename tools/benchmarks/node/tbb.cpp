// oneTBB: parallel_pipeline ("pipeline", "farm", "latency") and the flow graph ("graph").
#include "tools/benchmarks/node/work.h"

#include <memory>
#include <tbb/flow_graph.h>
#include <tbb/global_control.h>
#include <tbb/parallel_pipeline.h>
#include <unistd.h>
#include <vector>

static const auto in_order = tbb::filter_mode::serial_in_order;

// As many messages in flight as all the streams of the others hold, or as one of them does. The
// suite takes whichever is faster.
static size_t tokens(const shape &shape)
{
    return getenv("FEW_TOKENS")      ? CAPACITY
           : is_mode(&shape, "farm") ? 4096
                                     : CAPACITY * (shape.stages + 1);
}

static uint64_t run_pipeline(const shape &shape)
{
    const bool farm = is_mode(&shape, "farm");
    int64_t next = 0;
    uint64_t sum = 0;
    auto chain = tbb::make_filter<void, uint64_t>(in_order, [&](tbb::flow_control &control) {
        if (next == shape.messages)
            control.stop();
        return next++;
    });
    for (int i = 0; i < shape.stages; i++)
        chain = chain & tbb::make_filter<uint64_t, uint64_t>(
                            farm ? tbb::filter_mode::parallel : in_order, [&, farm](uint64_t n) {
                                spin(farm ? job_steps(&shape, n) : shape.steps);
                                return n + 1;
                            });
    tbb::parallel_pipeline(tokens(shape), chain & tbb::make_filter<uint64_t, void>(
                                                      in_order, [&](uint64_t n) { sum += n; }));
    return sum;
}

using node = tbb::flow::function_node<uint64_t, uint64_t>;

static std::vector<std::unique_ptr<node>> make_stages(tbb::flow::graph &graph, const shape &shape)
{
    std::vector<std::unique_ptr<node>> stages;
    for (int i = 0; i < shape.stages; i++) {
        stages.push_back(std::make_unique<node>(graph, tbb::flow::serial, [&](uint64_t n) {
            spin(shape.steps);
            return n + 1;
        }));
        if (i > 0)
            make_edge(*stages[i - 1], *stages[i]);
    }
    return stages;
}

// A limiter bounds the messages in flight, as the others' streams do.
static uint64_t run_graph(const shape &shape)
{
    tbb::flow::graph graph;
    int64_t next = 0;
    uint64_t sum = 0;
    tbb::flow::input_node<uint64_t> source(graph, [&](tbb::flow_control &control) {
        if (next == shape.messages)
            control.stop();
        return next++;
    });
    tbb::flow::limiter_node<uint64_t> limiter(graph, tokens(shape));
    auto stages = make_stages(graph, shape);
    tbb::flow::function_node<uint64_t> sink(graph, tbb::flow::serial, [&](uint64_t n) {
        sum += n;
        return tbb::flow::continue_msg();
    });
    make_edge(source, limiter);
    make_edge(limiter, *stages.front());
    make_edge(*stages.back(), sink);
    make_edge(sink, limiter.decrementer());
    source.activate();
    graph.wait_for_all();
    return sum;
}

// From a put on the host's thread to the end of an idle graph.
static int measure_latency(const shape &shape)
{
    tbb::flow::graph graph;
    std::vector<int64_t> times;
    auto stages = make_stages(graph, shape);
    tbb::flow::function_node<uint64_t> sink(graph, tbb::flow::serial, [&](uint64_t sent) {
        times.push_back(now() - (sent - shape.stages));
        return tbb::flow::continue_msg();
    });
    make_edge(*stages.back(), sink);
    for (int64_t i = 0; i < shape.messages; i++) {
        usleep(LONE_GAP_US);
        stages.front()->try_put(now());
    }
    graph.wait_for_all();
    printf("%ld\n", median(times.data(), times.size()));
    return 0;
}

int main(int argc, char **argv)
{
    const shape shape = read_shape(argc, argv);
    tbb::global_control limit(tbb::global_control::max_allowed_parallelism, shape.workers);
    if (is_mode(&shape, "latency"))
        return measure_latency(shape);
    int64_t start = now();
    uint64_t sum = is_mode(&shape, "graph") ? run_graph(shape) : run_pipeline(shape);
    return report_hops(&shape, start, sum);
}
