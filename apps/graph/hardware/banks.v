// The pending changes. Vertex v is word v / BANKS of bank v % BANKS, and each bank has its own
// accumulator. In one cycle, either any number of banks combine `operand` into a word each, or
// one vertex is read and perhaps modified.
module banks #(
    parameter VERTEX_BITS = 9,
    parameter BANK_BITS = 1,
    parameter BANKS = 1 << BANK_BITS,
    parameter WORD_BITS = VERTEX_BITS - BANK_BITS
) (
    input clock,
    input minimum,
    input [63:0] operand,

    input [BANKS-1:0] scatter,
    input [BANKS*WORD_BITS-1:0] scatter_words,

    input [VERTEX_BITS-1:0] vertex,
    input modify,
    input replace,

    // One cycle later.
    output reg [63:0] change,
    output overflow
);
    wire [BANKS-1:0] selected, overflows;
    wire [BANKS*64-1:0] currents;
    reg [BANKS-1:0] was_selected;

    genvar b;
    generate
        for (b = 0; b < BANKS; b = b + 1) begin : bank
            localparam [VERTEX_BITS-1:0] MASK = BANKS - 1, NUMBER = b;
            wire [WORD_BITS-1:0] address =
                scatter[b] ? scatter_words[b*WORD_BITS+:WORD_BITS] : vertex[VERTEX_BITS-1:BANK_BITS];
            wire [WORD_BITS-1:0] write_address;
            wire [63:0] stored, write_data;
            wire write;

            assign selected[b] = (vertex & MASK) == NUMBER;

            ram #(.WIDTH(64), .ADDRESS_BITS(WORD_BITS)) changes (
                .clock(clock), .read_address(address), .read_data(stored),
                .write(write), .write_address(write_address), .write_data(write_data)
            );
            accumulator #(.ADDRESS_BITS(WORD_BITS)) accumulator (
                .clock(clock), .minimum(minimum), .address(address),
                .modify(scatter[b] || modify && selected[b]), .replace(replace), .operand(operand),
                .current(currents[b*64+:64]), .overflow(overflows[b]),
                .stored(stored), .write(write), .write_address(write_address), .write_data(write_data)
            );
        end
    endgenerate

    assign overflow = |overflows;

    always @(posedge clock) was_selected <= selected;

    integer i;
    always @* begin
        change = currents[63:0];
        for (i = 1; i < BANKS; i = i + 1) if (was_selected[i]) change = currents[i*64+:64];
    end
endmodule
