// maestro.v with a link of one byte in each cycle. The edge memory is here, and answers in the
// next cycle unless it stalls. The build defines BANK_BITS and ROW_BITS as it does for the Verilog.
#include "bench.h"

#include <Vdesign.h>

namespace
{

constexpr int BANKS = 1 << BANK_BITS, EDGE_BITS = 26;
constexpr size_t MOST_READS_IN_FLIGHT = 8;

// Verilator gives a port of up to 64 bits as an integer, and a wider one as words of 32.
template <typename Integer> void pack(Integer &row, const uint32_t *edges)
{
    row = 0;
    for (int bank = 0; bank < BANKS; bank++)
        row |= Integer{edges[bank]} << bank * EDGE_BITS;
}

template <size_t WORDS> void pack(VlWide<WORDS> &row, const uint32_t *edges)
{
    uint64_t bits = 0;
    int held = 0, bank = 0;
    for (size_t word = 0; word < WORDS; word++, bits >>= 32, held -= 32) {
        for (; held < 32 && bank < BANKS; held += EDGE_BITS)
            bits |= uint64_t{edges[bank++]} << held;
        row[word] = static_cast<uint32_t>(bits);
    }
}

class MaestroBench : public Bench
{
  public:
    explicit MaestroBench(Stalls stalls) : stalls(stalls), edges(size_t{BANKS} << ROW_BITS)
    {
        design.reset = 1;
        design.in_valid = 0;
        for (int half = 0; half < 8; half++) {
            design.clock = half % 2;
            design.eval();
        }
        design.reset = design.row_valid = 0;
    }

    bool cycle() override
    {
        drive_inputs();
        design.clock = 0;
        design.eval();
        bool active = design.working || design.out_valid || !input.empty();
        working_cycles += design.working;
        transfer();
        design.clock = 1;
        design.eval();
        return active;
    }

  private:
    void drive_inputs()
    {
        design.in_valid = !input.empty() && !stalls();
        design.in_byte = design.in_valid ? input.front() : 0;
        design.out_ready = !stalls();
        design.write_ready = !stalls();
        design.read_ready = reads.size() < MOST_READS_IN_FLIGHT && !stalls();
        if (row_left)
            design.row_valid = 0;
        if (!design.row_valid && !reads.empty() && !stalls()) {
            design.row_valid = 1;
            pack(design.row, &edges[size_t{reads.front()} * BANKS]);
            reads.pop_front();
        }
    }

    void transfer()
    {
        if (design.in_valid)
            input.pop_front();
        if (design.out_valid && design.out_ready)
            output.push_back(design.out_byte);
        if (design.write_valid && design.write_ready)
            edges[design.write_place] = design.write_edge;
        if (design.read_valid && design.read_ready)
            reads.push_back(design.read_row);
        if (design.restart)
            reads.clear();
        row_left = design.row_ready || design.restart;
    }

    Vdesign design;
    Stalls stalls;
    std::vector<uint32_t> edges;
    std::deque<uint32_t> reads;
    bool row_left = false;
};

} // namespace

std::unique_ptr<Bench> make_bench(Stalls stalls)
{
    return std::make_unique<MaestroBench>(stalls);
}
