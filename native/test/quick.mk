# A checkout compiles the kernels for every instruction set, and their tests too. This makes that quicker.
objects = $(foreach set,$(SETS),$(addprefix $(OUT)/$(set)/,$(1)))

# The tests' own code compiles for longer than it runs, and only the kernels need sanitizing.
SUMS := test/reference.o test/scene.o test/check.o
CASES := $(filter-out $(SUMS),$(TESTS))
$(call objects,$(SUMS)): FLAGS += -O1 -fno-sanitize=all
$(call objects,$(CASES) test/precompiled.h.gch): FLAGS += -O0 -fno-sanitize=all

# The system's headers are read once for each set of flags. The result is large, so it is not kept.
$(call objects,$(KERNEL) $(CASES)): FLAGS += $(if $(filter %.o,$@),-iquote $(@D) -iquote test -include precompiled.h)
define PRECOMPILED
$(OUT)/$(1)/%/precompiled.h.gch: test/precompiled.h
	@mkdir -p $$(@D)
	$$(CXX) $$(filter-out -MMD,$$(FLAGS)) $$(FLAGS_$(1)) -x c++-header $$< -o $$@
$(addprefix $(OUT)/$(1)/,$(KERNEL)): | $(OUT)/$(1)/kernel/precompiled.h.gch
$(addprefix $(OUT)/$(1)/,$(CASES)): | $(OUT)/$(1)/test/precompiled.h.gch
endef
$(foreach set,$(SETS),$(eval $(call PRECOMPILED,$(set))))
.INTERMEDIATE: $(call objects,kernel/precompiled.h.gch test/precompiled.h.gch)
