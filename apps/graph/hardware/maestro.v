`include "protocol.vh"

// A worker for one shard of a graph, after the Maestro of Gubbi Virupaksha, "Accelerated Iterative
// Algorithms with Asynchronous Accumulative Updates on a Heterogeneous Cluster". docs/fpga.md
// describes it. A board adds a byte stream to the host and a memory for edges, as up5k.v does.
module maestro #(
    parameter VERTEX_BITS = 9,  // room for 2^VERTEX_BITS vertices; above BANK_BITS, and up to 22
    parameter BANK_BITS = 1,    // 2^BANK_BITS banks; 0 to 6
    parameter ROW_BITS = 14,    // 2^ROW_BITS rows of edges; up to 24 - BANK_BITS
    parameter BUFFER_BITS = 6,  // the host may be 2^BUFFER_BITS commands ahead; 4 to 14
    parameter BANKS = 1 << BANK_BITS
) (
    input clock,
    input reset,

    // The link. The input is always ready.
    input in_valid,
    input [7:0] in_byte,
    output out_valid,
    input out_ready,
    output [7:0] out_byte,

    // The edge memory. Place p is part p % BANKS of row p / BANKS. Rows must come back in the order
    // of their requests, and show every write accepted before. `restart` cancels all requests.
    output restart,
    output write_valid,
    input write_ready,
    output [ROW_BITS+BANK_BITS-1:0] write_place,
    output [`EDGE_BITS-1:0] write_edge,
    output read_valid,
    input read_ready,
    output [ROW_BITS-1:0] read_row,
    input row_valid,
    output row_ready,
    input [BANKS*`EDGE_BITS-1:0] row,

    output working  // on a command, and not waiting for the host
);
    // A serial line has no connections, so a host starts afresh by sending 32 filler bytes.
    // Sound frames never hold more than 15 in a row.
    reg [4:0] fillers;
    wire filler = in_valid && in_byte == `FILLER;

    assign restart = reset || filler && &fillers;

    always @(posedge clock)
        if (reset || in_valid && !filler) fillers <= 0;
        else if (filler && !(&fillers)) fillers <= fillers + 1;

    wire [15:0] host_limit, room_limit, reply_limit;
    wire [7:0] verdict;
    wire [95:0] command, reply;
    wire drained, blocked, command_valid, command_done, reply_valid, reply_ready, reply_ends_frame;

    assign working = command_valid && !blocked;

    parser #(.BUFFER_BITS(BUFFER_BITS)) parser (
        .clock(clock), .reset(restart), .in_valid(in_valid), .in_byte(in_byte),
        .host_limit(host_limit), .room_limit(room_limit), .reply_limit(reply_limit),
        .verdict(verdict), .drained(drained),
        .command_valid(command_valid), .command_done(command_done), .command(command)
    );
    engine #(
        .VERTEX_BITS(VERTEX_BITS), .BANK_BITS(BANK_BITS), .ROW_BITS(ROW_BITS), .BUFFER_BITS(BUFFER_BITS)
    ) engine (
        .clock(clock), .reset(restart),
        .command_valid(command_valid), .command_done(command_done), .command(command),
        .reply_valid(reply_valid), .reply_ready(reply_ready), .reply(reply), .reply_ends_frame(reply_ends_frame),
        .write_valid(write_valid), .write_ready(write_ready), .write_place(write_place), .write_edge(write_edge),
        .read_valid(read_valid), .read_ready(read_ready), .read_row(read_row),
        .row_valid(row_valid), .row_ready(row_ready), .row(row)
    );
    composer #(.BUFFER_BITS(BUFFER_BITS)) composer (
        .clock(clock), .reset(restart),
        .reply_valid(reply_valid), .reply_ready(reply_ready), .reply(reply), .reply_ends_frame(reply_ends_frame),
        .host_limit(host_limit), .room_limit(room_limit), .reply_limit(reply_limit),
        .verdict(verdict), .drained(drained),
        .out_valid(out_valid), .out_ready(out_ready), .out_byte(out_byte), .blocked(blocked)
    );
endmodule
