// Eight data bits, no parity, one stop bit.
module uart_transmitter #(
    parameter CYCLES_PER_BIT = 12
) (
    input clock,
    input reset,
    input valid,
    output ready,
    input [7:0] data,
    output line
);
    localparam TIMER_BITS = $clog2(CYCLES_PER_BIT);
    localparam WHOLE = CYCLES_PER_BIT - 1;

    reg [8:0] inverted = 0;  // an iCE40's registers start at 0, and the line must start high
    reg [3:0] bits_left;
    reg [TIMER_BITS-1:0] timer;

    assign ready = bits_left == 0;
    assign line = !inverted[0];

    always @(posedge clock) begin
        timer <= ready || timer == 0 ? WHOLE[TIMER_BITS-1:0] : timer - 1;
        if (ready && valid) begin
            inverted <= {~data, 1'b1};
            bits_left <= 10;
        end else if (!ready && timer == 0) begin
            inverted <= inverted >> 1;
            bits_left <= bits_left - 1;
        end
        if (reset) {inverted, bits_left} <= 0;
    end
endmodule
