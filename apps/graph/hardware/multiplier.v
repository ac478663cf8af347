// message = change * factor, rounded toward zero. The factor is unsigned, with 56 fraction bits.
// It takes 16 bits of the factor in each of four cycles, which fits four 16 x 16 multipliers.
module multiplier (
    input clock,
    input start,
    input negative,          // the change, read at `start`
    input [63:0] magnitude,
    input [63:0] factor,     // held from `start` until `done`
    output done,             // until the next `start`
    output [63:0] message,
    output overflow
);
    reg negate;
    reg [63:0] multiplicand;
    reg [2:0] step;
    reg [79:0] product;  // at the end, without its lowest 48 bits

    wire [15:0] digit = factor[{step[1:0], 4'd0}+:16];
    wire unused_fraction = &product[7:0];

    assign done = step[2];
    assign message = (product[71:8] ^ {64{negate}}) + {63'd0, negate};
    assign overflow = |product[79:71];

    always @(posedge clock)
        if (start) begin
            negate <= negative;
            multiplicand <= magnitude;
            product <= 0;
            step <= 0;
        end else if (!done) begin
            product <= {16'd0, product[79:16]} + multiplicand * digit;
            step <= step + 1;
        end
endmodule
