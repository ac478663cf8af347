// Eight data bits, no parity, one stop bit. A byte without its stop bit is passed on all the same:
// the frame's CRC then reports it at once, where a dropped byte would leave the parser waiting.
module uart_receiver #(
    parameter CYCLES_PER_BIT = 12
) (
    input clock,
    input reset,
    input line,
    output reg valid,
    output reg [7:0] data
);
    localparam TIMER_BITS = $clog2(CYCLES_PER_BIT);
    localparam WHOLE = CYCLES_PER_BIT - 1, HALF = CYCLES_PER_BIT / 2 - 1;
    localparam [3:0] IDLE = 0, START = 1, STOP = 10;

    reg [2:0] history;  // two stages against metastability, and one to find the start bit's edge
    reg [3:0] position;
    reg [TIMER_BITS-1:0] timer;  // until the middle of the bit at `position`

    wire level = history[1];

    always @(posedge clock) begin
        history <= {history[1:0], line};
        valid <= 0;
        timer <= timer - 1;
        if (position == IDLE) begin
            timer <= HALF[TIMER_BITS-1:0];
            if (history[2] && !level) position <= START;
        end else if (timer == 0) begin
            timer <= WHOLE[TIMER_BITS-1:0];
            position <= position == STOP || position == START && level ? IDLE : position + 1;
            if (position == STOP) valid <= 1;
            else data <= {level, data[7:1]};
        end
        if (reset) position <= IDLE;
    end
endmodule
