`include "protocol.vh"

// Follows the edges of one vertex. They lie in rows with a place for each bank, and the host has
// put each local edge in the place of its target's bank. So a row takes one cycle, with no crossbar
// and no conflict. Edges to other shards may be in any place, and leave one at a time.
//
// Requests for rows run ahead of the answers, which come in order after any delay.
module walker #(
    parameter ROW_BITS = 14,
    parameter BANKS = 2,
    parameter WORD_BITS = 8
) (
    input clock,
    input reset,

    input start,  // only if first_row < end_row
    input [ROW_BITS:0] first_row,
    input [ROW_BITS:0] end_row,
    input message_ready,
    output finishing,  // the last row is leaving

    output read_valid,
    input read_ready,
    output [ROW_BITS-1:0] read_row,
    input row_valid,
    output row_ready,
    input [BANKS*`EDGE_BITS-1:0] row,

    output [BANKS-1:0] scatter,
    output [BANKS*WORD_BITS-1:0] scatter_words,

    output remote_valid,
    input remote_ready,
    output reg [23:0] remote_target,

    input clear_count,
    output reg [31:0] edges_followed
);
    reg [ROW_BITS:0] next_request, next_answer, limit;
    reg [BANKS-1:0] sent;
    wire [BANKS-1:0] is_local, is_remote;

    genvar b;
    generate
        for (b = 0; b < BANKS; b = b + 1) begin : place
            wire [1:0] kind = row[b*`EDGE_BITS+24+:2];
            assign is_local[b] = kind == `EDGE_LOCAL;
            assign is_remote[b] = kind == `EDGE_REMOTE;
            assign scatter_words[b*WORD_BITS+:WORD_BITS] = row[b*`EDGE_BITS+:WORD_BITS];
        end
    endgenerate

    wire [BANKS-1:0] unsent = is_remote & ~sent;
    wire [BANKS-1:0] first_unsent = unsent & -unsent;
    wire row_leaves = row_valid && row_ready;

    assign read_valid = next_request != limit;
    assign read_row = next_request[ROW_BITS-1:0];
    assign remote_valid = row_valid && message_ready && unsent != 0;
    assign row_ready = message_ready && unsent == 0;
    assign scatter = row_leaves ? is_local : 0;
    assign finishing = row_leaves && next_answer + 1'b1 == limit;

    reg [7:0] edges_in_row;
    integer i;
    always @* begin
        remote_target = row[23:0];
        edges_in_row = 0;
        for (i = 0; i < BANKS; i = i + 1) begin
            if (first_unsent[i]) remote_target = row[i*`EDGE_BITS+:24];
            edges_in_row = edges_in_row + {7'd0, is_local[i] || is_remote[i]};
        end
    end

    always @(posedge clock) begin
        if (read_valid && read_ready) next_request <= next_request + 1;
        if (remote_valid && remote_ready) sent <= sent | first_unsent;
        if (row_leaves) begin
            next_answer <= next_answer + 1;
            edges_followed <= edges_followed + {24'd0, edges_in_row};
            sent <= 0;
        end
        if (start) begin
            next_request <= first_row;
            next_answer <= first_row;
            limit <= end_row;
            sent <= 0;
        end
        if (clear_count) edges_followed <= 0;
        if (reset) begin
            next_request <= 0;
            limit <= 0;
        end
    end
endmodule
