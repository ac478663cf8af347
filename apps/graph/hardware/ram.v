// Block RAM with a read port and a write port. Data comes one cycle after its address.
// Reading the word that is being written gives an undefined result, as it does on an iCE40.
module ram #(
    parameter WIDTH = 8,
    parameter ADDRESS_BITS = 8
) (
    input clock,
    input [ADDRESS_BITS-1:0] read_address,
    output reg [WIDTH-1:0] read_data,
    input write,
    input [ADDRESS_BITS-1:0] write_address,
    input [WIDTH-1:0] write_data
);
    (* no_rw_check *) reg [WIDTH-1:0] words[0:(1 << ADDRESS_BITS)-1];

    always @(posedge clock) begin
        read_data <= words[read_address];
        if (write) words[write_address] <= write_data;
    end
endmodule
