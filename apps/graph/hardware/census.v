`include "protocol.vh"

// Adds up one quantity over the vertices. With 88 bits, no number of vertices can overflow it.
module census (
    input clock,
    input clear,
    input add,
    input [1:0] quantity,

    input minimum,
    input pending,
    input [63:0] magnitude,
    input [63:0] change,
    input [63:0] value,
    input reached,

    output reg [87:0] sum
);
    reg [87:0] term;
    wire counts = quantity == `CENSUS_SIZES ? pending : quantity != `CENSUS_REACHED || reached;

    always @*
        case (quantity)
            `CENSUS_SIZES: term = minimum ? 1 : {24'd0, magnitude};
            `CENSUS_CHANGES: term = {{24{change[63]}}, change};
            `CENSUS_VALUES: term = {{24{value[63]}}, value};
            `CENSUS_REACHED: term = 1;
        endcase

    always @(posedge clock)
        if (clear) sum <= 0;
        else if (add && counts) sum <= sum + term;
endmodule
