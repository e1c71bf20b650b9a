// The registers of docs/reference/registers.md. Reading is a three-stage selection, which keeps it off the critical path.
`default_nettype none
`include "registers.vh"
module register_file (
    input  wire        clk,
    input  wire        reset,
    input  wire [ 4:0] address,
    input  wire        write,
    input  wire [31:0] write_data,
    output reg  [31:0] read_data,

    output reg         run,
    output reg  [15:0] tag,
    output reg         pattern,
    output reg  [ 6:0] last,
    output reg  [ 2:0] shift,
    output reg         mix,
    output reg         swap,
    output reg         tx_invert,
    output reg  [23:0] step,

    input wire [ 6:0] waiting,
    input wire [31:0] overflows,
    input wire [31:0] overranges,
    input wire [31:0] saturations,
    input wire [13:0] seen_high,
    input wire [13:0] seen_low,
    input wire [63:0] count,
    input wire [63:0] pps_count,
    input wire [ 8:0] pps_clocks,
    input wire [15:0] pps_edges
);
  reg [31:0] scratch, written;
  reg set_scratch, set_run, set_pattern, set_format, set_mixer;

  always @(posedge clk) begin
    // A reset writes zero to every register.
    written <= reset ? 32'd0 : write_data;
    set_scratch <= reset || write && address == `REG_SCRATCH;
    set_run <= reset || write && address == `REG_RUN;
    set_pattern <= reset || write && address == `REG_PATTERN;
    set_format <= reset || write && address == `REG_FORMAT && !run;
    set_mixer <= reset || write && address == `REG_MIXER && !run;

    if (set_scratch) scratch <= written;
    if (set_run) tag <= written[`RUN_TAG];
    if (set_pattern) pattern <= written[`PATTERN_ON];
    if (set_mixer) step <= written[`MIXER_STEP];
    if (set_format) begin
      last <= written[`FORMAT_LAST];
      shift <= written[`FORMAT_SHIFT];
      mix <= written[`FORMAT_MIX];
      swap <= written[`FORMAT_SWAP];
      tx_invert <= written[`FORMAT_TX_INVERT];
    end
    run <= tag != 0;
  end

  // Registers whose addresses share their two lowest bits form a bank.
  function automatic [31:0] value_of(input [4:0] register);
    begin
      value_of = 0;
      case (register)
        `REG_ID: value_of = `IDENTITY;
        `REG_VERSION: value_of = `INTERFACE_VERSION;
        `REG_SCRATCH: value_of = scratch;
        `REG_RUN: value_of[`RUN_TAG] = tag;
        `REG_PATTERN: value_of[`PATTERN_ON] = pattern;
        `REG_FORMAT: begin
          value_of[`FORMAT_LAST] = last;
          value_of[`FORMAT_SHIFT] = shift;
          value_of[`FORMAT_MIX] = mix;
          value_of[`FORMAT_SWAP] = swap;
          value_of[`FORMAT_TX_INVERT] = tx_invert;
        end
        `REG_MIXER: value_of[`MIXER_STEP] = step;
        `REG_WAITING: value_of = {25'd0, waiting};
        `REG_OVERFLOWS: value_of = overflows;
        `REG_OVERRANGES: value_of = overranges;
        `REG_SATURATIONS: value_of = saturations;
        `REG_ADC_BITS: {value_of[`ADC_BITS_HIGH], value_of[`ADC_BITS_LOW]} = {seen_high, seen_low};
        `REG_COUNT_LOW: value_of = count[31:0];
        `REG_COUNT_HIGH: value_of = count[63:32];
        `REG_PPS_LOW: value_of = pps_count[31:0];
        `REG_PPS_HIGH: value_of = pps_count[63:32];
        `REG_PPS: {value_of[`PPS_CLOCKS], value_of[`PPS_EDGES]} = {pps_clocks, pps_edges};
        default: ;
      endcase
    end
  endfunction

  reg [4:0] selected;
  reg [31:0] bank0, bank1, bank2, bank3;

  always @(posedge clk) begin
    selected <= address;
    bank0 <= value_of({selected[4:2], 2'd0});
    bank1 <= value_of({selected[4:2], 2'd1});
    bank2 <= value_of({selected[4:2], 2'd2});
    bank3 <= value_of({selected[4:2], 2'd3});
    read_data <= selected[1] ? (selected[0] ? bank3 : bank2) : (selected[0] ? bank1 : bank0);
  end
endmodule
