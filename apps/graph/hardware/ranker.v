// A change's priority in seven bits, which keeps the sorter small: changes within a factor of two
// rank alike. Sums put the largest magnitude first, and minima the least number.
module ranker (
    input clock,
    input minimum,
    input [63:0] change,
    output reg [6:0] level  // one cycle later
);
    wire negative = change[63];

    // The number of bits below the sign's copies, by binary search.
    wire [63:1] bits64 = change[62:0] ^ {63{negative}};
    wire add32 = |bits64[63:32];
    wire [31:1] bits32 = add32 ? bits64[63:33] : bits64[31:1];
    wire add16 = |bits32[31:16];
    wire [15:1] bits16 = add16 ? bits32[31:17] : bits32[15:1];
    wire add8 = |bits16[15:8];
    wire [7:1] bits8 = add8 ? bits16[15:9] : bits16[7:1];
    wire add4 = |bits8[7:4];
    wire [3:1] bits4 = add4 ? bits8[7:5] : bits8[3:1];
    wire add2 = |bits4[3:2];
    wire add1 = add2 ? bits4[3] : bits4[1];
    wire [5:0] length = {add32, add16, add8, add4, add2, add1};

    always @(posedge clock) level <= !minimum ? {1'b0, length} : negative ? {1'b1, length} : {1'b0, ~length};
endmodule
