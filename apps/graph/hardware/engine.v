`include "protocol.vh"

// Carries out commands one at a time, and knows nothing of frames. A command is held until
// `command_done`, which comes with or after its last reply. model/engine.c does the same in C.
module engine #(
    parameter VERTEX_BITS = 9,
    parameter BANK_BITS = 1,
    parameter ROW_BITS = 14,
    parameter BUFFER_BITS = 6,  // only to be reported
    parameter BANKS = 1 << BANK_BITS,
    parameter WORD_BITS = VERTEX_BITS - BANK_BITS
) (
    input clock,
    input reset,

    input command_valid,
    output reg command_done,
    input [95:0] command,

    output reg reply_valid,
    input reply_ready,
    output reg [95:0] reply,
    output reply_ends_frame,

    // The edge memory; see maestro.v.
    output write_valid,
    input write_ready,
    output [ROW_BITS+BANK_BITS-1:0] write_place,
    output [`EDGE_BITS-1:0] write_edge,
    output read_valid,
    input read_ready,
    output [ROW_BITS-1:0] read_row,
    input row_valid,
    output row_ready,
    input [BANKS*`EDGE_BITS-1:0] row
);
    localparam [1:0] DECODE = 0, SCAN = 1, REPORT_SUM = 2, REPORT_WORK = 3;
    localparam SAMPLE_BITS = `SAMPLE_BITS;
    localparam [63:0] SHAPE = {
        16'd0, SAMPLE_BITS[7:0], BUFFER_BITS[7:0], ROW_BITS[7:0], BANK_BITS[7:0], VERTEX_BITS[7:0], `PROTOCOL_VERSION
    };

    reg [1:0] state;
    reg [VERTEX_BITS:0] vertices;
    reg minimum;
    reg overflowed, refused;  // both stay set until the next CONFIGURE

    // ---- Decoding.

    wire [7:0] code = command[7:0];
    wire [23:0] key = command[31:8];
    wire [63:0] data = command[95:32];
    wire [23:0] stride = data[23:0];
    wire [7:0] rank = data[31:24];
    wire [23:0] vertex_limit = {{23 - VERTEX_BITS{1'b0}}, vertices};

    reg legal;
    always @*
        case (code)
            `COMMAND_IDENTIFY, `COMMAND_SYNC, `COMMAND_DUMP: legal = 1;
            `COMMAND_CONFIGURE: legal = key <= 1 << VERTEX_BITS;
            `COMMAND_SET_VALUE, `COMMAND_SET_CHANGE, `COMMAND_SET_FACTOR, `COMMAND_SET_END_ROW, `COMMAND_UPDATE:
            legal = key < vertex_limit;
            `COMMAND_SET_EDGE: legal = key >> ROW_BITS + BANK_BITS == 0;
            `COMMAND_SWEEP: legal = rank == 0 || rank <= 1 << `SAMPLE_BITS && key < vertex_limit && stride < vertex_limit;
            `COMMAND_CENSUS: legal = key[23:2] == 0;
            default: legal = 0;
        endcase

    wire decoding = state == DECODE && command_valid;
    wire execute = decoding && legal;
    wire is_sweep = code == `COMMAND_SWEEP;
    wire is_census = code == `COMMAND_CENSUS;
    wire is_dump = code == `COMMAND_DUMP;
    wire start_scan = execute && (is_sweep || is_census || is_dump);

    assign write_valid = execute && code == `COMMAND_SET_EDGE;
    assign write_place = key[ROW_BITS+BANK_BITS-1:0];
    assign write_edge = data[`EDGE_BITS-1:0];

    // ---- The data path.

    wire [VERTEX_BITS-1:0] vertex;
    wire ranking, sampling, visiting, scan_finishing;
    wire [63:0] value, change, factor, message;
    wire [ROW_BITS:0] end_row;
    wire pending, reached, table_overflow, message_ready, message_overflow;
    wire [6:0] level, threshold;
    wire [BANKS-1:0] scatter;
    wire [BANKS*WORD_BITS-1:0] scatter_words;
    wire walk_finishing, remote_valid;
    wire [23:0] remote_target;
    wire [31:0] edges_followed;
    wire [87:0] sum;

    reg [ROW_BITS:0] first_row;  // a vertex's edges begin where those of the one before it end
    reg [23:0] vertices_updated;
    reg value_sent;  // of the two replies that dump a vertex

    wire [63:0] magnitude = (change ^ {64{change[63]}}) + {63'd0, change[63]};
    wire update = visiting && is_sweep && pending && level >= threshold;
    wire walk = update && first_row < end_row;

    scanner #(.VERTEX_BITS(VERTEX_BITS)) scanner (
        .clock(clock), .reset(reset), .vertices(vertices),
        .start(start_scan), .with_sample(is_sweep && rank != 0),
        .first_sample(key[VERTEX_BITS-1:0]), .stride(stride[VERTEX_BITS-1:0]),
        .vertex(vertex), .ranking(ranking), .sampling(sampling), .visiting(visiting),
        .stay(is_dump && !(value_sent && reply_ready)),
        .walk(walk), .walk_finishing(walk_finishing), .finishing(scan_finishing)
    );
    state_table #(.VERTEX_BITS(VERTEX_BITS), .BANK_BITS(BANK_BITS), .ROW_BITS(ROW_BITS)) state_table (
        .clock(clock), .minimum(minimum), .vertex(state == DECODE ? key[VERTEX_BITS-1:0] : vertex),
        .set_value(execute && code == `COMMAND_SET_VALUE),
        .set_change(execute && code == `COMMAND_SET_CHANGE),
        .set_factor(execute && code == `COMMAND_SET_FACTOR),
        .set_end_row(execute && code == `COMMAND_SET_END_ROW),
        .accumulate(execute && code == `COMMAND_UPDATE), .data(data),
        .update(update), .scatter(scatter), .scatter_words(scatter_words), .message(message),
        .value(value), .change(change), .factor(factor), .end_row(end_row),
        .pending(pending), .reached(reached), .overflow(table_overflow)
    );
    ranker ranker (.clock(clock), .minimum(minimum), .change(change), .level(level));
    sorter sorter (
        .clock(clock), .clear(state == DECODE), .insert(sampling && pending), .level(level),
        .position(rank[`SAMPLE_BITS-1:0] - 1'b1), .threshold(threshold)
    );
    multiplier multiplier (
        .clock(clock), .start(ranking), .negative(change[63]), .magnitude(magnitude), .factor(factor),
        .done(message_ready), .message(message), .overflow(message_overflow)
    );
    walker #(.ROW_BITS(ROW_BITS), .BANKS(BANKS), .WORD_BITS(WORD_BITS)) walker (
        .clock(clock), .reset(reset),
        .start(walk), .first_row(first_row), .end_row(end_row),
        .message_ready(message_ready), .finishing(walk_finishing),
        .read_valid(read_valid), .read_ready(read_ready), .read_row(read_row),
        .row_valid(row_valid), .row_ready(row_ready), .row(row),
        .scatter(scatter), .scatter_words(scatter_words),
        .remote_valid(remote_valid), .remote_ready(reply_ready), .remote_target(remote_target),
        .clear_count(state == DECODE), .edges_followed(edges_followed)
    );
    census census (
        .clock(clock), .clear(state == DECODE), .add(update || visiting && is_census),
        .quantity(is_census ? key[1:0] : `CENSUS_SIZES),
        .minimum(minimum), .pending(pending), .magnitude(magnitude), .change(change), .value(value),
        .reached(reached), .sum(sum)
    );

    // ---- Replies, and the end of each command.

    wire [23:0] vertex_key = {{24 - VERTEX_BITS{1'b0}}, vertex};

    assign reply_ends_frame = state == DECODE;

    always @*
        case (state)
            DECODE: begin
                reply_valid = command_valid && (code == `COMMAND_IDENTIFY || code == `COMMAND_SYNC);
                reply = code == `COMMAND_IDENTIFY ? {SHAPE, key, `REPLY_IDENTITY}
                                                  : {62'd0, refused, overflowed, key, `REPLY_STATUS};
            end
            SCAN: begin
                reply_valid = is_dump ? visiting : remote_valid;
                reply = !is_dump   ? {message, remote_target, `REPLY_UPDATE}
                      : value_sent ? {change, vertex_key, `REPLY_CHANGE}
                                   : {value, vertex_key, `REPLY_VALUE};
            end
            REPORT_SUM: begin
                reply_valid = 1;
                reply = {sum[63:0], sum[87:64], `REPLY_SUM};
            end
            REPORT_WORK: begin
                reply_valid = 1;
                reply = {32'd0, edges_followed, vertices_updated, `REPLY_WORK};
            end
        endcase

    always @*
        case (state)
            DECODE: command_done = reply_valid ? reply_ready : write_valid ? write_ready : decoding && !start_scan;
            SCAN: command_done = scan_finishing && is_dump;
            REPORT_SUM: command_done = reply_ready && is_census;
            REPORT_WORK: command_done = reply_ready;
        endcase

    always @(posedge clock) begin
        if (start_scan) begin
            state <= SCAN;
            first_row <= 0;
            vertices_updated <= 0;
            value_sent <= 0;
        end
        if (scan_finishing) state <= REPORT_SUM;
        if (state == REPORT_SUM && reply_ready) state <= REPORT_WORK;
        if (command_done) state <= DECODE;

        if (visiting) first_row <= end_row;
        if (visiting && reply_ready) value_sent <= !value_sent;
        if (update) vertices_updated <= vertices_updated + 1;
        if (table_overflow || walk_finishing && message_overflow) overflowed <= 1;
        if (decoding && !legal) refused <= 1;

        if (reset || execute && code == `COMMAND_CONFIGURE) begin
            state <= DECODE;
            vertices <= reset ? 0 : key[VERTEX_BITS:0];
            minimum <= !reset && data[0];
            overflowed <= 0;
            refused <= 0;
        end
    end
endmodule
