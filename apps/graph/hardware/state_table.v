// Everything that is kept for a vertex: its value, its pending change, the factor by which it
// passes a change on, and the row at which its edges end. It shows `vertex` one cycle later.
// At most one of the controls that write may be high.
module state_table #(
    parameter VERTEX_BITS = 9,
    parameter BANK_BITS = 1,
    parameter ROW_BITS = 14,
    parameter BANKS = 1 << BANK_BITS,
    parameter WORD_BITS = VERTEX_BITS - BANK_BITS
) (
    input clock,
    input minimum,
    input [VERTEX_BITS-1:0] vertex,

    // From the host.
    input set_value,
    input set_change,
    input set_factor,
    input set_end_row,
    input accumulate,
    input [63:0] data,

    // Moves the change of the vertex that is shown into its value.
    input update,

    // From the walker.
    input [BANKS-1:0] scatter,
    input [BANKS*WORD_BITS-1:0] scatter_words,
    input [63:0] message,

    output [63:0] value,
    output [63:0] change,
    output [63:0] factor,
    output [ROW_BITS:0] end_row,
    output overflow,

    // One cycle later still.
    output reg pending,  // an update would have an effect
    output reg reached
);
    wire [63:0] nothing = {1'b0, {63{minimum}}};
    wire [63:0] updated;
    wire keep, value_overflow, change_overflow;

    assign overflow = change_overflow || update && value_overflow;

    always @(posedge clock) begin
        pending <= minimum ? !keep : change != 0;
        reached <= value != nothing || change != nothing;
    end

    banks #(.VERTEX_BITS(VERTEX_BITS), .BANK_BITS(BANK_BITS)) banks (
        .clock(clock), .minimum(minimum),
        .operand(set_change || accumulate ? data : scatter != 0 ? message : nothing),
        .scatter(scatter), .scatter_words(scatter_words),
        .vertex(vertex), .modify(set_change || accumulate || update), .replace(set_change || update),
        .change(change), .overflow(change_overflow)
    );
    combiner combiner (
        .minimum(minimum), .word(value), .operand(change),
        .keep(keep), .result(updated), .overflow(value_overflow)
    );
    ram #(.WIDTH(64), .ADDRESS_BITS(VERTEX_BITS)) values (
        .clock(clock), .read_address(vertex), .read_data(value),
        .write(set_value || update), .write_address(vertex), .write_data(set_value ? data : updated)
    );
    ram #(.WIDTH(64), .ADDRESS_BITS(VERTEX_BITS)) factors (
        .clock(clock), .read_address(vertex), .read_data(factor),
        .write(set_factor), .write_address(vertex), .write_data(data)
    );
    ram #(.WIDTH(ROW_BITS + 1), .ADDRESS_BITS(VERTEX_BITS)) end_rows (
        .clock(clock), .read_address(vertex), .read_data(end_row),
        .write(set_end_row), .write_address(vertex), .write_data(data[ROW_BITS:0])
    );
endmodule
