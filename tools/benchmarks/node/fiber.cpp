// Boost.Fiber: a fiber for each stage, joined by buffered channels. With several workers each
// thread takes a run of neighbouring stages, so that only one channel crosses cores.
#include "tools/benchmarks/node/work.h"

#include <boost/fiber/all.hpp>
#include <memory>
#include <thread>
#include <vector>

using channel = boost::fibers::buffered_channel<uint64_t>;

int main(int argc, char **argv)
{
    const shape shape = read_shape(argc, argv);
    std::vector<std::unique_ptr<channel>> channels;
    for (int i = 0; i <= shape.stages; i++)
        channels.push_back(std::make_unique<channel>(CAPACITY));
    uint64_t sum = 0;

    auto source = [&] {
        for (int64_t n = 0; n < shape.messages; n++)
            channels.front()->push(n);
        channels.front()->close();
    };
    auto stage = [&](int i) {
        for (uint64_t n : *channels[i]) {
            spin(shape.steps);
            channels[i + 1]->push(n + 1);
        }
        channels[i + 1]->close();
    };
    auto sink = [&] {
        uint64_t total = 0;
        for (uint64_t n : *channels.back())
            total += n;
        sum = total;
    };
    auto work = [&](int worker) {
        std::vector<boost::fibers::fiber> fibers;
        if (worker == 0)
            fibers.emplace_back(source);
        for (int i = 0; i < shape.stages; i++)
            if (i * shape.workers / shape.stages == worker)
                fibers.emplace_back(stage, i);
        if (worker == shape.workers - 1)
            fibers.emplace_back(sink);
        for (auto &fiber : fibers)
            fiber.join();
    };

    int64_t start = now();
    std::vector<std::thread> threads;
    for (int worker = 0; worker < shape.workers; worker++)
        threads.emplace_back(work, worker);
    for (auto &thread : threads)
        thread.join();
    return report_hops(&shape, start, sum);
}
