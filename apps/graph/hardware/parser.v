`include "protocol.vh"

// Takes frames apart, and queues their records for the engine.
//
// Records are written to a ring as they arrive, but `received` passes them only when their frame
// has proved sound. So no part of a damaged or repeated frame is ever carried out. After a bad
// frame, all input is ignored until a reset. The host's credit ensures room, so input never waits.
module parser #(
    parameter BUFFER_BITS = 6
) (
    input clock,
    input reset,

    input in_valid,
    input [7:0] in_byte,

    input [15:0] host_limit,        // the credit that the host has been sent
    output [15:0] room_limit,       // the credit that it could be sent now
    output reg [15:0] reply_limit,  // the credit that it has given
    output reg [7:0] verdict,       // FRAME_RECORDS, or the type of frame that reports the fault
    output drained,

    output reg command_valid,
    input command_done,
    output reg [95:0] command
);
    localparam [3:0] TYPE = 0, COUNT = 1, CHECK = 2, SEQUENCE_LOW = 3, SEQUENCE_HIGH = 4, CREDIT_LOW = 5,
        CREDIT_HIGH = 6, BODY = 7, CRC_0 = 8, CRC_3 = 11;
    localparam [31:0] CRC_RESIDUE = 32'hdebb20e3;  // what any frame with its own CRC leaves

    reg [15:0] received, finished;  // records, ever

    // ---- From bytes to the ring.

    reg [3:0] field, write_byte;
    reg [7:0] records_left;
    reg [15:0] write_record, credit;
    reg [31:0] crc;
    reg opened, expected, in_sequence;
    wire [31:0] next_crc;

    wire take = in_valid && verdict == `FRAME_RECORDS && !(field == TYPE && in_byte == `FILLER);

    crc32 crc32 (.crc(crc), .data(in_byte), .next(next_crc));

    always @(posedge clock) begin
        if (take) begin
            crc <= next_crc;
            field <= field + 1;
            case (field)
                TYPE: expected <= in_byte == (opened ? `FRAME_RECORDS : `FRAME_OPEN);
                COUNT: records_left <= in_byte;
                CHECK:
                if (in_byte != ~records_left) verdict <= `FRAME_DAMAGED;
                else if ({8'd0, records_left} > host_limit - received) verdict <= `FRAME_OVERRUN;
                SEQUENCE_LOW: in_sequence <= in_byte == received[7:0];
                SEQUENCE_HIGH: in_sequence <= in_sequence && in_byte == received[15:8];
                CREDIT_LOW: credit[7:0] <= in_byte;
                CREDIT_HIGH: begin
                    credit[15:8] <= in_byte;
                    if (records_left == 0) field <= CRC_0;
                end
                BODY: begin
                    field <= BODY;
                    write_byte <= write_byte + 1;
                    if (write_byte == `RECORD_LAST_BYTE) begin
                        write_byte <= 0;
                        write_record <= write_record + 1;
                        records_left <= records_left - 1;
                        if (records_left == 1) field <= CRC_0;
                    end
                end
                CRC_3: begin
                    field <= TYPE;
                    crc <= ~0;
                    if (next_crc != CRC_RESIDUE) verdict <= `FRAME_DAMAGED;
                    else if (!expected) verdict <= `FRAME_UNEXPECTED;
                    else if (!in_sequence) verdict <= `FRAME_OUT_OF_SEQUENCE;
                    else begin
                        opened <= 1;
                        received <= write_record;
                        reply_limit <= credit;
                    end
                end
                default: ;
            endcase
        end
        if (reset) begin
            field <= TYPE;
            crc <= ~0;
            verdict <= `FRAME_RECORDS;
            {opened, write_byte, write_record, received, reply_limit} <= 0;
        end
    end

    // ---- From the ring to the engine. Each byte is shifted in the cycle after its address.

    reg [3:0] read_byte;
    wire [7:0] ring_byte;

    assign drained = finished == received;
    assign room_limit = finished + (16'd1 << BUFFER_BITS);

    ram #(.WIDTH(8), .ADDRESS_BITS(BUFFER_BITS + 4)) ring (
        .clock(clock), .read_address({finished[BUFFER_BITS-1:0], read_byte}), .read_data(ring_byte),
        .write(take && field == BODY), .write_address({write_record[BUFFER_BITS-1:0], write_byte}),
        .write_data(in_byte)
    );

    always @(posedge clock) begin
        if (!command_valid && !drained) begin
            command <= {ring_byte, command[95:8]};
            read_byte <= read_byte + 1;
            command_valid <= read_byte == `RECORD_LAST_BYTE + 1;
        end
        if (command_done) begin
            finished <= finished + 1;
            {command_valid, read_byte} <= 0;
        end
        if (reset) {command_valid, read_byte, finished} <= 0;
    end
endmodule
