`include "protocol.vh"

// The worker on an iCE40 UP5K, with a serial link. The defaults fill the chip's memories, and give
// 1,000,000 baud from a clock of 12 MHz.
module up5k #(
    parameter VERTEX_BITS = 9,
    parameter BANK_BITS = 1,
    parameter ROW_BITS = 14,
    parameter BUFFER_BITS = 6,
    parameter CYCLES_PER_BIT = 12
) (
    input clock,
    input rx,
    output tx,
    output idle  // for a lamp that lights when low
);
    localparam BANKS = 1 << BANK_BITS;

    // Held in reset for the first 128 cycles after configuration.
    reg [7:0] age = 0;
    wire reset = !age[7];

    always @(posedge clock) if (reset) age <= age + 1;

    wire [7:0] in_byte, out_byte;
    wire in_valid, out_valid, out_ready, working;
    wire [ROW_BITS+BANK_BITS-1:0] write_place;
    wire [`EDGE_BITS-1:0] write_edge;
    wire [ROW_BITS-1:0] read_row;
    wire [BANKS*`EDGE_BITS-1:0] row;
    wire restart, write_valid, read_valid, read_ready, row_valid, row_ready;

    assign idle = !working;

    uart_receiver #(.CYCLES_PER_BIT(CYCLES_PER_BIT)) receiver (
        .clock(clock), .reset(reset), .line(rx), .valid(in_valid), .data(in_byte)
    );
    uart_transmitter #(.CYCLES_PER_BIT(CYCLES_PER_BIT)) transmitter (
        .clock(clock), .reset(reset), .valid(out_valid), .ready(out_ready), .data(out_byte), .line(tx)
    );
    maestro #(
        .VERTEX_BITS(VERTEX_BITS), .BANK_BITS(BANK_BITS), .ROW_BITS(ROW_BITS), .BUFFER_BITS(BUFFER_BITS)
    ) maestro (
        .clock(clock), .reset(reset), .in_valid(in_valid), .in_byte(in_byte),
        .out_valid(out_valid), .out_ready(out_ready), .out_byte(out_byte), .restart(restart),
        .write_valid(write_valid), .write_ready(1'b1), .write_place(write_place), .write_edge(write_edge),
        .read_valid(read_valid), .read_ready(read_ready), .read_row(read_row),
        .row_valid(row_valid), .row_ready(row_ready), .row(row), .working(working)
    );
    edge_memory #(.BANK_BITS(BANK_BITS), .ROW_BITS(ROW_BITS)) edge_memory (
        .clock(clock), .reset(restart),
        .write_valid(write_valid), .write_place(write_place), .write_edge(write_edge),
        .read_valid(read_valid), .read_ready(read_ready), .read_row(read_row),
        .row_valid(row_valid), .row_ready(row_ready), .row(row)
    );
endmodule
