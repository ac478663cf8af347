// The accumulator with its RAM behaves like a memory that serves one request at a time.
//
// The solver chooses every input, and one word to watch; so the proof holds for all words. The RAM
// is the worst that ram.v allows: a read of the word that is being written gives anything at all.
module forwarding #(
    parameter ADDRESS_BITS = 8
) (
    input clock,
    input [ADDRESS_BITS-1:0] address,
    input modify,
    input replace,
    input [63:0] operand,
    input [63:0] anything
);
    (* anyconst *) reg [ADDRESS_BITS-1:0] watched;
    (* anyconst *) reg minimum;

    wire write, overflow;
    wire [ADDRESS_BITS-1:0] write_address;
    wire [63:0] current, write_data;
    reg [63:0] word, stored;

    accumulator #(.ADDRESS_BITS(ADDRESS_BITS)) accumulator (.*);

    wire writing = write && write_address == watched;

    always @(posedge clock) begin
        stored <= address == watched && !writing ? word : anything;
        if (writing) word <= write_data;
    end

    // The specification. Nothing is promised of a word until it has been replaced once.
    reg signed [63:0] expected, found;
    reg known = 0, asked = 0, overflowed;
    wire signed [64:0] sum = expected + $signed(operand);

    always @(posedge clock) begin
        asked <= known && address == watched;
        found <= expected;
        overflowed <= modify && !replace && !minimum && sum != $signed(sum[63:0]);
        if (modify && address == watched) begin
            if (replace) known <= 1;
            if (replace || minimum && $signed(operand) < expected) expected <= operand;
            else if (!minimum) expected <= sum[63:0];
        end
    end

    always @* begin
        if (asked) assert (current == found && overflow == overflowed);
        if (known) assert ((writing ? write_data : word) == expected);
    end
endmodule
