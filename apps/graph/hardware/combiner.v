// The kernel's operator: a sum for PageRank and Katz, a minimum for components.
module combiner (
    input minimum,
    input [63:0] word,
    input [63:0] operand,
    output keep,           // the word is the minimum already
    output [63:0] result,  // unless `keep`
    output overflow
);
    // One carry chain serves both, since word + ~operand is negative if word <= operand.
    wire [64:0] sum = {word[63], word} + ({operand[63], operand} ^ {65{minimum}});

    assign keep = minimum && sum[64];
    assign result = minimum ? operand : sum[63:0];
    assign overflow = !minimum && sum[64] != sum[63];
endmodule
