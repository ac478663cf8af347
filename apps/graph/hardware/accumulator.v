// Reads, combines and writes back one word of a bank in every cycle, and never stalls.
//
// A request reads the RAM in its first cycle and writes it in its second. So the request behind it
// reads during that write, and if both name one word, the RAM's answer is useless. The word that
// was written is then forwarded in its place. Older writes have reached the RAM.
// tests/apps/device/forwarding.sv proves that this equals serving one request at a time.
module accumulator #(
    parameter ADDRESS_BITS = 8
) (
    input clock,
    input minimum,

    // The request. The owner also gives `address` to the RAM's read port.
    input [ADDRESS_BITS-1:0] address,
    input modify,   // otherwise only read
    input replace,  // otherwise combine
    input [63:0] operand,

    // One cycle later.
    output [63:0] current,  // the word as the request found it
    output overflow,

    // The RAM.
    input [63:0] stored,
    output write,
    output reg [ADDRESS_BITS-1:0] write_address,
    output [63:0] write_data
);
    reg modifying, replacing, forward;
    reg [63:0] held_operand, written;
    wire [63:0] combined;
    wire keep, combiner_overflow;

    assign current = forward ? written : stored;
    assign write = modifying && (replacing || !keep);
    assign write_data = replacing ? held_operand : combined;
    assign overflow = modifying && !replacing && combiner_overflow;

    combiner combiner (
        .minimum(minimum), .word(current), .operand(held_operand),
        .keep(keep), .result(combined), .overflow(combiner_overflow)
    );

    always @(posedge clock) begin
        modifying <= modify;
        write_address <= address;
        replacing <= replace;
        held_operand <= operand;
        forward <= write && write_address == address;
        written <= write_data;
    end
endmodule
