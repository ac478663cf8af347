// up5k.v at its pins, with the host's end of the serial line. A stall is a gap between bytes.
#include "bench.h"

#include <Vdesign.h>

namespace
{

constexpr int CYCLES_PER_BIT = 12, CYCLES_PER_BYTE = 10 * CYCLES_PER_BIT, POWER_UP_CYCLES = 256;

class Up5kBench : public Bench
{
  public:
    explicit Up5kBench(Stalls stalls) : stalls(stalls)
    {
        design.rx = 1;
        for (int i = 0; i < POWER_UP_CYCLES; i++)
            tick();
    }

    bool cycle() override
    {
        transmit();
        tick();
        receive();
        working_cycles += !design.idle;
        return !design.idle || !input.empty() || transmitting || receiving;
    }

  private:
    void tick()
    {
        design.clock = 0;
        design.eval();
        design.clock = 1;
        design.eval();
    }

    void transmit()
    {
        if (!transmitting && !input.empty() && !stalls()) {
            outgoing = 1U << 9 | input.front() << 1;
            input.pop_front();
            transmitting = CYCLES_PER_BYTE;
        }
        if (transmitting)
            design.rx = outgoing >> (CYCLES_PER_BYTE - transmitting--) / CYCLES_PER_BIT & 1;
    }

    // A byte without its stop bit is lost.
    void receive()
    {
        if (!receiving && !design.tx)
            receiving = CYCLES_PER_BYTE - CYCLES_PER_BIT / 2;
        if (!receiving || --receiving % CYCLES_PER_BIT != 0)
            return;
        if (receiving)
            incoming = static_cast<uint8_t>(design.tx << 7 | incoming >> 1);
        else if (design.tx)
            output.push_back(incoming);
    }

    Vdesign design;
    Stalls stalls;
    unsigned outgoing = 0;
    uint8_t incoming = 0;
    int transmitting = 0, receiving = 0; // cycles left
};

} // namespace

std::unique_ptr<Bench> make_bench(Stalls stalls)
{
    return std::make_unique<Up5kBench>(stalls);
}
