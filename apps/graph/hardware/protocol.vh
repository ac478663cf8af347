// The numbers of the link, which docs/fpga.md explains. device/protocol.h has the same for C.
`ifndef PROTOCOL_VH
`define PROTOCOL_VH

`define PROTOCOL_VERSION 8'd1
`define SAMPLE_BITS 4
`define RECORD_LAST_BYTE 4'd11
`define FILLER 8'hff

`define FRAME_OPEN 8'd1
`define FRAME_RECORDS 8'd2
`define FRAME_DAMAGED 8'd3
`define FRAME_UNEXPECTED 8'd4
`define FRAME_OUT_OF_SEQUENCE 8'd5
`define FRAME_OVERRUN 8'd6

`define COMMAND_IDENTIFY 8'd1
`define COMMAND_SYNC 8'd2
`define COMMAND_CONFIGURE 8'd3
`define COMMAND_SET_VALUE 8'd4
`define COMMAND_SET_CHANGE 8'd5
`define COMMAND_SET_FACTOR 8'd6
`define COMMAND_SET_END_ROW 8'd7
`define COMMAND_SET_EDGE 8'd8
`define COMMAND_UPDATE 8'd9
`define COMMAND_SWEEP 8'd10
`define COMMAND_CENSUS 8'd11
`define COMMAND_DUMP 8'd12

`define REPLY_IDENTITY 8'd1
`define REPLY_STATUS 8'd2
`define REPLY_UPDATE 8'd3
`define REPLY_SUM 8'd4
`define REPLY_WORK 8'd5
`define REPLY_VALUE 8'd6
`define REPLY_CHANGE 8'd7

`define CENSUS_SIZES 2'd0
`define CENSUS_CHANGES 2'd1
`define CENSUS_VALUES 2'd2
`define CENSUS_REACHED 2'd3

// An edge is a kind in two bits, above a 24-bit target. Other kinds mark an empty place.
`define EDGE_BITS 26
`define EDGE_LOCAL 2'd1
`define EDGE_REMOTE 2'd2

`endif
