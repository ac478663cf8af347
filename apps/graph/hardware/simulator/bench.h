// What surrounds a Verilated design: the host's bytes, and a clock. Each of the other files here
// connects one top-level module, and is linked with main.cpp into a program of its own.
#ifndef APPS_GRAPH_HARDWARE_SIMULATOR_BENCH_H
#define APPS_GRAPH_HARDWARE_SIMULATOR_BENCH_H

#include <cstdint>
#include <deque>
#include <memory>
#include <random>
#include <vector>

// Says at random whether a port holds up its transfer in this cycle.
class Stalls
{
  public:
    Stalls(unsigned percent, unsigned seed) : percent(percent), random(seed)
    {
    }

    bool operator()()
    {
        return percent && random() % 100 < percent;
    }

  private:
    unsigned percent;
    std::mt19937 random;
};

class Bench
{
  public:
    virtual ~Bench() = default;

    // Runs one cycle. Returns whether the design or its wires were doing anything.
    virtual bool cycle() = 0;

    std::deque<uint8_t> input;
    std::vector<uint8_t> output;
    uint64_t working_cycles = 0;
};

std::unique_ptr<Bench> make_bench(Stalls stalls);

#endif
