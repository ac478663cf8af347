`include "protocol.vh"

// Sorts a sample of priorities as it arrives, in a chain of shift registers with the highest first.
// Each stage keeps its level, takes the new one, or takes that of the stage before it.
module sorter (
    input clock,
    input clear,
    input insert,
    input [6:0] level,
    input [`SAMPLE_BITS-1:0] position,
    output [6:0] threshold  // the level at `position`; 0 after `clear`
);
    localparam STAGES = 1 << `SAMPLE_BITS;

    wire [6:0] levels[0:STAGES-1];
    wire [STAGES-1:0] displaced;

    assign threshold = levels[position];

    genvar s;
    generate
        for (s = 0; s < STAGES; s = s + 1) begin : stage
            localparam BEFORE = s > 0 ? s - 1 : 0;
            reg [6:0] held;
            wire [6:0] unused_difference;

            assign levels[s] = held;
            // level > held, written so that the stages share the inverters of `level`.
            assign {displaced[s], unused_difference} = {1'b0, held} - {1'b0, level};

            always @(posedge clock)
                if (clear) held <= 0;
                else if (insert && displaced[s]) held <= s > 0 && displaced[BEFORE] ? levels[BEFORE] : level;
        end
    endgenerate
endmodule
