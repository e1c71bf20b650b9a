// The SPI protocol of docs/reference/registers.md.
//
// SCK may be faster than the ADC clock and stops between transfers, so it clocks only two shift registers. Whole words
// cross by a toggle: at the end of each word the SCK side stores what came in, takes `reply`, and toggles. The ADC side
// then has a word's time, 25 of its clocks at worst, to change `reply`; it needs 14 at most. An asynchronous FIFO would
// need clocks after the transfer to settle its pointers.
`default_nettype none
`include "registers.vh"
module spi_slave (
    input  wire        sck,
    input  wire        cs_n,
    input  wire        mosi,
    output wire        miso_next,  // for a register on SCK's rising edge
    input  wire        clk,
    output reg  [ 4:0] address,
    output reg         write,
    output wire [31:0] write_data,
    input  wire [31:0] read_data,
    output reg         rewind,
    input  wire        s_valid,
    input  wire [31:0] s_data,
    output reg         s_ready
);
  function automatic [31:0] reversed_bytes(input [31:0] word);
    reversed_bytes = {word[7:0], word[15:8], word[23:16], word[31:24]};
  endfunction

  reg [4:0] bits;
  reg word_ends, past_command, is_command;
  reg toggle = 0;
  reg [30:0] incoming;
  reg [31:0] received, reply;
  // The top bit lives in the pad, which has no reset. So a transfer's very first bit is left over from the last.
  /* verilator lint_off UNUSEDSIGNAL */
  reg [31:0] outgoing;
  /* verilator lint_on UNUSEDSIGNAL */

  always @(posedge sck or posedge cs_n)
    if (cs_n) begin
      {bits, word_ends, past_command} <= 0;
      outgoing <= reversed_bytes(`IDENTITY);
    end else begin
      bits <= bits + 5'd1;
      word_ends <= bits == 30;
      past_command <= past_command || word_ends;
      outgoing <= word_ends ? reversed_bytes(reply) : outgoing << 1;
    end

  always @(posedge sck) begin
    incoming <= {incoming[29:0], mosi};
    if (word_ends) {received, is_command, toggle} <= {reversed_bytes({incoming, mosi}), !past_command, !toggle};
  end

  assign miso_next = word_ends ? reply[7] : outgoing[30];
  assign write_data = received;

  reg [2:0] toggles = 0;
  reg command = 0, decode = 0, data = 0;
  reg writing = 0, reading = 0, streaming = 0;
  reg whole, is_read, is_write, is_frames, complement;
  reg [3:0] fetching;
  reg [31:0] value;

  always @(posedge clk) begin
    toggles <= {toggles[1:0], toggle};
    command <= toggles[2] != toggles[1] && is_command;
    data <= toggles[2] != toggles[1] && !is_command;

    decode <= command;
    rewind <= command;
    whole <= received[31:16] == ~received[15:0] && received[15:13] == 0;
    is_read <= received[7:0] == `SPI_READ;
    is_write <= received[7:0] == `SPI_WRITE;
    is_frames <= received[7:0] == `SPI_FRAMES;
    if (command) address <= received[12:8];
    if (decode) {reading, writing, streaming} <= {is_read, is_write, is_frames} & {3{whole}};
    else if (data) writing <= 0;

    write <= data && writing;
    s_ready <= data && streaming;

    // A register is sampled once, so that a count and its complement agree.
    fetching <= {fetching[2:0], command};
    complement <= data;
    if (fetching[3] || complement) value <= complement ? ~value : read_data;
    reply <= {32{reading}} & value | {32{streaming && s_valid}} & s_data;
  end
endmodule
