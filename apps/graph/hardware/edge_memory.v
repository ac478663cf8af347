`include "protocol.vh"

// Edges in single-port RAM on the chip, with a latency of one cycle. The engine never writes and
// reads at once, so writes need not wait.
module edge_memory #(
    parameter BANK_BITS = 1,
    parameter ROW_BITS = 14,
    parameter BANKS = 1 << BANK_BITS
) (
    input clock,
    input reset,

    input write_valid,
    input [ROW_BITS+BANK_BITS-1:0] write_place,
    input [`EDGE_BITS-1:0] write_edge,

    input read_valid,
    output read_ready,
    input [ROW_BITS-1:0] read_row,

    output reg row_valid,
    input row_ready,
    output [BANKS*`EDGE_BITS-1:0] row
);
    wire [ROW_BITS-1:0] address = write_valid ? write_place[BANK_BITS+:ROW_BITS] : read_row;

    assign read_ready = !row_valid || row_ready;

    always @(posedge clock)
        if (reset) row_valid <= 0;
        else if (read_ready) row_valid <= read_valid;

    genvar b;
    generate
        for (b = 0; b < BANKS; b = b + 1) begin : part
            localparam [ROW_BITS+BANK_BITS-1:0] MASK = BANKS - 1, NUMBER = b;
            reg [`EDGE_BITS-1:0] edges[0:(1 << ROW_BITS)-1];
            reg [`EDGE_BITS-1:0] shown;

            assign row[b*`EDGE_BITS+:`EDGE_BITS] = shown;

            always @(posedge clock)
                if (write_valid && (write_place & MASK) == NUMBER) edges[address] <= write_edge;
                else if (read_valid && read_ready) shown <= edges[address];
        end
    endgenerate
endmodule
