# make            the bitstream; fails unless the clocks in shardwatch.pcf are met
# make lint       both tops through Verilator
# make prove      the wide counter against a plain one, by induction
# make twin       the simulated board, which the host builds by itself when it needs it
# make registers  registers.vh and docs/reference/registers.md, from host/frontend/registers.ts

BUILD ?= build
RTL := $(wildcard rtl/*.v)
HEADERS := rtl/registers.vh
SEEDS ?= 1 2 3 4 5 6 7 8

need = @command -v $(1) >/dev/null || { echo "$(1) is missing. Install it: sudo apt-get install $(2)" >&2; exit 1; }

.PHONY: all lint prove twin registers clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(BUILD)/shardwatch.bin
	@grep -E 'ICESTORM_(LC|RAM|DSP|SPRAM):' $(BUILD)/nextpnr.log | sed 's/^Info:\s*//'
	@grep 'Max frequency' $(BUILD)/nextpnr.log | tail -n 2 | sed 's/^Info: //'
	@echo "Wrote $(abspath $<)"

$(BUILD)/shardwatch.json: $(RTL) $(HEADERS)
	$(call need,yosys,yosys)
	@mkdir -p $(BUILD)
	yosys -q -l $(BUILD)/yosys.log -p 'read_verilog -sv -Irtl $(RTL); synth_ice40 -dsp -spram -top shardwatch_spi -json $@'

# nextpnr fails when a clock is missed. Placement differs between its versions, so a miss is tried with another seed.
$(BUILD)/shardwatch.asc: $(BUILD)/shardwatch.json shardwatch.pcf
	$(call need,nextpnr-ice40,nextpnr-ice40)
	@for seed in $(SEEDS); do \
	  nextpnr-ice40 -q -l $(BUILD)/nextpnr.log --up5k --package sg48 --freq 46 --seed $$seed \
	    --pcf shardwatch.pcf --json $< --asc $@ && exit 0; \
	done; echo "Timing did not close. See $(abspath $(BUILD))/nextpnr.log" >&2; exit 1

$(BUILD)/shardwatch.bin: $(BUILD)/shardwatch.asc
	$(call need,icepack,fpga-icestorm)
	icepack $< $@

lint:
	$(call need,verilator,verilator)
	verilator --lint-only -Wall -Irtl rtl/shardwatch_spi.v
	verilator --lint-only -Wall -Irtl rtl/shardwatch_axi.v
	verilator --lint-only -Wall -Irtl -GSTREAM_BITS=256 rtl/shardwatch_axi.v

prove:
	$(call need,yosys,yosys)
	yosys -q -p 'read_verilog -formal rtl/counter.v; chparam -set PARTS 4; prep; sat -verify -tempinduct -prove-asserts -set-init-zero -maxsteps 12'

twin: $(BUILD)/twin.node

TWIN_HEADERS := $(wildcard twin/*.h)
VERILATOR_ROOT_DIR = $(shell verilator --getenv VERILATOR_ROOT)
TWIN_CXX = $(CXX) -std=c++17 -O2 -fPIC -fvisibility=hidden -ffunction-sections -fdata-sections -pthread -Itwin
MODEL_CXX = $(TWIN_CXX) -I$(BUILD)/models -isystem $(VERILATOR_ROOT_DIR)/include -isystem $(VERILATOR_ROOT_DIR)/include/vltstd

# Each model and its harness are one translation unit, which compiles and runs faster than Verilator's many files.
$(BUILD)/%_model.o: twin/%_fpga.cc $(TWIN_HEADERS) $(RTL) $(HEADERS)
	$(call need,verilator,verilator)
	@mkdir -p $(BUILD)/models && rm -f $(BUILD)/models/Vshardwatch_$**
	verilator --cc -O3 --x-assign fast --x-initial fast --noassert -Irtl --Mdir $(BUILD)/models rtl/shardwatch_$*.v
	cat $(BUILD)/models/Vshardwatch_$**.cpp $< | $(MODEL_CXX) -x c++ -c - -o $@

$(BUILD)/verilated.o:
	$(call need,verilator,verilator)
	@mkdir -p $(BUILD)
	printf '#include "verilated.cpp"\n#include "verilated_threads.cpp"\n' | $(MODEL_CXX) -O1 -x c++ -c - -o $@

$(BUILD)/%.o: twin/%.cc $(TWIN_HEADERS)
	@mkdir -p $(BUILD)
	$(TWIN_CXX) -Wall -Wextra -c $< -o $@

$(BUILD)/board.a: $(addprefix $(BUILD)/,spi_model.o verilated.o board.o radar.o)
	$(AR) rcs $@ $^

YOSYS_CELLS = $(dir $(shell command -v yosys))../share/yosys/ice40/cells_sim.v
NODE_HEADERS ?= ../node_modules/node-api-headers/include

$(BUILD)/twin.node: twin/addon.cc $(TWIN_HEADERS) $(BUILD)/board.a
	$(TWIN_CXX) -shared -I'$(NODE_HEADERS)' $< $(BUILD)/board.a -o $@.part && mv $@.part $@

# The same twin around what synthesis made, which shows any difference between Yosys's reading and Verilator's.
$(BUILD)/netlist.node: $(BUILD)/shardwatch.json twin/spi_fpga.cc twin/addon.cc $(addprefix $(BUILD)/,verilated.o board.o radar.o)
	@rm -rf $(BUILD)/netlist && mkdir $(BUILD)/netlist
	yosys -q -p 'read_json $<; chtype -map SB_GB_IO clock_pad; chtype -map SB_IO output_pad c:miso_pad; chtype -map SB_IO input_pad; splitnets; opt_clean -purge; write_verilog -noattr $(BUILD)/netlist/top.v'
	verilator --cc -O3 -Wno-fatal -Wno-lint -Wno-style -Wno-UNOPTFLAT -Wno-TIMESCALEMOD -DNO_ICE40_DEFAULT_ASSIGNMENTS --no-timing \
	  --top-module shardwatch_spi --Mdir $(BUILD)/netlist $(BUILD)/netlist/top.v tools/pads.v $(YOSYS_CELLS)
	cat $(BUILD)/netlist/*.cpp twin/spi_fpga.cc | $(subst /models,/netlist,$(MODEL_CXX)) -O1 -I'$(NODE_HEADERS)' -shared \
	  twin/addon.cc $(filter %.o,$^) -x c++ - -o $@

registers:
	npx tsx tools/registers.ts

clean:
	rm -rf $(BUILD)
