`include "protocol.vh"

// Steps through the vertices for a sweep, a census or a dump, and through a sample of them before
// a sweep by priority. A vertex takes three cycles: it is read, ranked and visited.
//
// The next vertex is read only after the last edge of this one has been handed to the banks. What
// a sweep computes therefore does not depend on how long the edge memory or the link takes.
module scanner #(
    parameter VERTEX_BITS = 9
) (
    input clock,
    input reset,
    input [VERTEX_BITS:0] vertices,

    input start,
    input with_sample,
    input [VERTEX_BITS-1:0] first_sample,
    input [VERTEX_BITS-1:0] stride,  // held; both are below `vertices`

    output [VERTEX_BITS-1:0] vertex,
    output ranking,   // the state table shows `vertex`
    output sampling,  // its priority is known too, for the sorter
    output visiting,  // the same, for the pass itself
    input stay,       // repeat this visit
    input walk,       // after this visit, wait for `walk_finishing`
    input walk_finishing,
    output finishing
);
    localparam [2:0] IDLE = 0, READ_SAMPLE = 1, RANK_SAMPLE = 2, SAMPLE = 3, READ = 4, RANK = 5, VISIT = 6, WALK = 7;

    reg [2:0] state;
    reg [VERTEX_BITS:0] position;
    reg [`SAMPLE_BITS-1:0] samples;

    wire [VERTEX_BITS:0] ahead = position + {1'b0, stride};

    assign vertex = position[VERTEX_BITS-1:0];
    assign ranking = state == RANK;
    assign sampling = state == SAMPLE;
    assign visiting = state == VISIT;
    assign finishing = state == READ && position == vertices;

    always @(posedge clock) begin
        case (state)
            IDLE:
            if (start) begin
                position <= with_sample ? {1'b0, first_sample} : 0;
                samples <= 0;
                state <= with_sample ? READ_SAMPLE : READ;
            end
            READ_SAMPLE: state <= RANK_SAMPLE;
            RANK_SAMPLE: state <= SAMPLE;
            SAMPLE: begin
                samples <= samples + 1;
                position <= &samples ? 0 : ahead < vertices ? ahead : ahead - vertices;
                state <= &samples ? READ : READ_SAMPLE;
            end
            READ: state <= finishing ? IDLE : RANK;
            RANK: state <= VISIT;
            VISIT, WALK:
            if (visiting && walk) state <= WALK;
            else if (visiting ? !stay : walk_finishing) begin
                position <= position + 1;
                state <= READ;
            end
        endcase
        if (reset) state <= IDLE;
    end
endmodule
