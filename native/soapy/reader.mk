#The process that holds a SoapySDR device.It finds the library when it runs, so building it needs none.
all: $(OUT)/soapy-reader
$(OUT)/soapy-reader: $(wildcard soapy/*)
	@mkdir -p $(@D)
	$(CXX) -std=c++17 -O2 -ftree-vectorize -fno-trapping-math -pthread -Wall -Wextra -Wshadow $(filter %.cc,$^) -ldl -o $@.new && mv $@.new $@
