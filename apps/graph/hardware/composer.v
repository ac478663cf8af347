`include "protocol.vh"

// Collects replies into frames of up to 32 records, and sends each when the host has credit for it.
//
// A fault of the link is reported after the commands that came before it, in a last frame. The
// parser takes no more credit by then, so none is asked for.
module composer #(
    parameter BUFFER_BITS = 6
) (
    input clock,
    input reset,

    input reply_valid,
    output reply_ready,
    input [95:0] reply,
    input reply_ends_frame,

    // See parser.v.
    output reg [15:0] host_limit,
    input [15:0] room_limit,
    input [15:0] reply_limit,
    input [7:0] verdict,
    input drained,

    output out_valid,
    input out_ready,
    output reg [7:0] out_byte,
    output blocked  // for want of credit
);
    localparam [2:0] COLLECT = 0, CLOSED = 1, HEADER = 2, BODY = 3, CRC = 4, STOPPED = 5;

    reg [2:0] state;
    reg [3:0] index;  // of the byte in its record, header or CRC
    reg [5:0] count;
    reg [4:0] record;
    reg [15:0] sent, credit;
    reg [31:0] crc;
    reg last_frame;
    wire [31:0] next_crc;
    wire [7:0] body_byte;

    wire faulty = verdict != `FRAME_RECORDS;
    wire collecting = state == COLLECT && reply_valid;
    wire record_ends = index == `RECORD_LAST_BYTE;
    wire step = out_valid && out_ready;
    wire [55:0] header = {credit, sent, ~{2'd0, count}, {2'd0, count}, last_frame ? verdict : `FRAME_RECORDS};

    // The RAM is always one cycle ahead: it is given the address of the byte that will be shown.
    wire [8:0] read_address = state != BODY ? 0
                            : !step ? {record, index}
                            : record_ends ? {record + 5'd1, 4'd0} : {record, index + 4'd1};

    assign reply_ready = collecting && record_ends;
    assign out_valid = state == HEADER || state == BODY || state == CRC;
    assign blocked = state == CLOSED && !faulty && reply_limit - sent < {10'd0, count};

    ram #(.WIDTH(8), .ADDRESS_BITS(9)) body (
        .clock(clock), .read_address(read_address), .read_data(body_byte),
        .write(collecting), .write_address({count[4:0], index}), .write_data(reply[{index, 3'd0}+:8])
    );
    crc32 crc32 (.crc(crc), .data(out_byte), .next(next_crc));

    always @*
        case (state)
            HEADER: out_byte = header[{index[2:0], 3'd0}+:8];
            BODY: out_byte = body_byte;
            default: out_byte = ~crc[{index[1:0], 3'd0}+:8];
        endcase

    always @(posedge clock) begin
        if (collecting || step) index <= index + 1;
        if (step && state != CRC) crc <= next_crc;
        case (state)
            COLLECT: begin
                credit <= room_limit;
                last_frame <= faulty && drained;
                if (faulty && drained) state <= CLOSED;
                if (reply_ready) begin
                    index <= 0;
                    count <= count + 1;
                    if (reply_ends_frame || count == 31) state <= CLOSED;
                end
            end
            CLOSED:
            if (!blocked) begin
                host_limit <= credit;
                crc <= ~0;
                record <= 0;
                state <= HEADER;
            end
            HEADER:
            if (step && index == 6) begin
                index <= 0;
                state <= count == 0 ? CRC : BODY;
            end
            BODY: begin
                {record, index} <= read_address;
                if (step && record_ends && {1'b0, record} + 6'd1 == count) state <= CRC;
            end
            CRC:
            if (step && index == 3) begin
                sent <= sent + {10'd0, count};
                {index, count} <= 0;
                state <= last_frame ? STOPPED : COLLECT;
            end
            default: ;
        endcase
        if (reset) begin
            state <= COLLECT;
            host_limit <= 16'd1 << BUFFER_BITS;
            {index, count, sent} <= 0;
        end
    end
endmodule
