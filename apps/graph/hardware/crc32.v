// One byte of the CRC-32 of Ethernet and zlib. The register starts as all ones, and is sent inverted.
module crc32 (
    input [31:0] crc,
    input [7:0] data,
    output reg [31:0] next
);
    integer i;
    always @* begin
        next = crc ^ {24'd0, data};
        for (i = 0; i < 8; i = i + 1) next = next >> 1 ^ {32{next[0]}} & 32'hedb88320;
    end
endmodule
