# Builds one addon for each instruction set, as build/ARCH/SET.node; the host loads the widest that the processor has.
# To cross-compile, give CXX. `make check` builds the kernels' test programs.
CXX ?= g++
NODE_MODULES ?= $(dir $(shell node -p "path.dirname(require.resolve('node-addon-api/package.json'))"))
MACHINE := $(shell $(CXX) -dumpmachine)
ARCH := $(if $(filter x86_64%,$(MACHINE)),x64,$(if $(filter aarch64% arm64%,$(MACHINE)),arm64,$(firstword $(subst -, ,$(MACHINE)))))
OUT ?= build/$(ARCH)
SETS ?= base $(if $(filter x64,$(ARCH)),ssse3 avx2 avx512) $(if $(filter arm64,$(ARCH)),dotprod)

FLAGS := -std=c++17 -O3 -fPIC -fvisibility=hidden -fno-math-errno -fno-trapping-math -fno-signed-zeros -ffp-contract=fast -pthread \
  -Wall -Wextra -Wshadow -MMD $(EXTRA_FLAGS)
# Scheduling before register allocation would spill the butterflies.
FLAGS_base := $(if $(filter arm64,$(ARCH)),$(if $(findstring linux,$(MACHINE)),-mtune=cortex-a76 -fno-schedule-insns))
FLAGS_dotprod := $(FLAGS_base) -march=armv8.2-a+dotprod
FLAGS_ssse3 := -mssse3
FLAGS_avx2 := -mavx2 -mfma
FLAGS_avx512 := -mavx512f -mavx512vl -mavx512bw -mavx512dq -mavx512vnni -mfma -mprefer-vector-width=512
NAPI = -isystem $(NODE_MODULES)node-addon-api -isystem $(NODE_MODULES)node-api-headers/include \
  -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS
SHARED := -shared $(if $(findstring darwin,$(MACHINE)),-undefined dynamic_lookup)

KERNEL := $(patsubst %.cc,%.o,$(wildcard kernel/*.cc))
BINDING := $(patsubst %.cc,%.o,$(wildcard binding/*.cc))
TESTS := $(patsubst %.cc,%.o,$(wildcard test/*.cc))

.PHONY: all check
all: $(SETS:%=$(OUT)/%.node)
check: $(SETS:%=$(OUT)/%-test)

define RULES
$(OUT)/$(1)/%.o: %.cc Makefile
	@mkdir -p $$(@D)
	$$(CXX) $$(FLAGS) $$(FLAGS_$(1)) $$(if $$(filter binding/%,$$<),$$(NAPI) $$(if $$(filter %/addon.cc,$$<),-O1)) -c $$< -o $$@
$(OUT)/$(1).node: $(addprefix $(OUT)/$(1)/,$(KERNEL) $(BINDING))
	$$(CXX) $$(FLAGS) $$(SHARED) $$^ -o $$@.new && mv $$@.new $$@
$(OUT)/$(1)-test: $(addprefix $(OUT)/$(1)/,$(KERNEL) $(TESTS))
	$$(CXX) $$(FLAGS) $$^ -o $$@
endef
$(foreach set,$(SETS),$(eval $(call RULES,$(set))))

-include test/quick.mk soapy/reader.mk clock/max-error.mk
-include $(wildcard $(OUT)/*/*/*.d)
# An earlier build may name a header that has gone since.
%.h: ;
