# make                    libgic.a and gicdec, in build/native
# make PORT=aarch64 all   the same and the test programs, for one of the ports below
# make PORT=fuzz fuzzers  the two libFuzzer programs

PORT ?= native
OUT := build/$(PORT)
CFLAGS ?= -O3
LIBS := -lm -pthread
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wvla -Wstrict-prototypes -Wmissing-prototypes
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
WASM := --target=wasm32-wasi -ffunction-sections
WASM_STACK := -Wl,--stack-first,-z,stack-size=262144

ifeq ($(PORT),aarch64)
    override CC := aarch64-linux-gnu-gcc
    override AR := aarch64-linux-gnu-ar
    LIBS += -static
else ifeq ($(PORT),windows)
    override CC := x86_64-w64-mingw32-gcc
    override AR := x86_64-w64-mingw32-ar
    # GCC does not align Windows's stack for AVX.
    override CFLAGS += -Wa,-muse-unaligned-vector-move
    LIBS := -lm
    EXE := .exe
else ifneq ($(filter wasm wasm-plain,$(PORT)),)
    override CC := clang $(WASM) $(if $(filter wasm,$(PORT)),-msimd128)
    override AR := llvm-ar
    LIBS := $(WASM_STACK)
else ifeq ($(PORT),emulated-avx512)
    override CFLAGS := -O1 -DGIC_EMULATE_AVX512 -Wno-psabi
else ifeq ($(PORT),sanitized)
    override CC := clang
    override CFLAGS := $(SANITIZE)
else ifeq ($(PORT),thread-sanitized)
    override CC := clang
    override CFLAGS := -O1 -g -fsanitize=thread
else ifeq ($(PORT),fuzz)
    override CC := clang
    override CFLAGS := $(SANITIZE) -fsanitize=fuzzer-no-link
else ifneq ($(PORT),native)
    $(error unknown PORT $(PORT))
endif

COMPILE = $(CC) -std=c11 -Iinclude -Isrc $(WARNINGS) $(if $(STRICT),-Werror) $(CFLAGS)
SOURCES := $(wildcard src/*/*.c src/*/*/*.c)

.PHONY: default all fuzzers
.SECONDARY:

default: $(OUT)/libgic.a $(OUT)/gicdec$(EXE)
all: default $(OUT)/test_kernels$(EXE) $(OUT)/test_library$(EXE)
fuzzers: $(OUT)/fuzz_file $(OUT)/fuzz_checkpoint

$(OUT)/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c $< -o $@

$(OUT)/libgic.a: $(SOURCES:%.c=$(OUT)/%.o)
	rm -f $@
	$(AR) rcs $@ $^

$(OUT)/gicdec$(EXE): $(OUT)/tools/gicdec.o $(OUT)/libgic.a
	$(COMPILE) $^ $(LIBS) -o $@

# The decoder as a module for web/, with the functions that it calls.
EXPORTS := malloc free gic_status_text gic_load_weights gic_read_info gic_decode \
           gic_read_chunk gic_model_id gic_free
$(OUT)/gic.wasm: $(OUT)/libgic.a
	$(COMPILE) -mexec-model=reactor $(EXPORTS:%=-Wl,--export=%) -Wl,--strip-all $^ $(LIBS) -o $@

$(OUT)/test_kernels$(EXE): $(OUT)/tests/kernels.o $(OUT)/libgic.a
	$(COMPILE) $^ $(LIBS) -o $@

$(OUT)/test_library$(EXE): $(OUT)/tests/library.o $(OUT)/libgic.a
	$(COMPILE) $^ $(LIBS) -Wl,--wrap=malloc,--wrap=calloc,--wrap=free -o $@

$(OUT)/fuzz_%: $(OUT)/tests/fuzz/%.o $(OUT)/libgic.a
	$(COMPILE) -fsanitize=fuzzer $^ $(LIBS) -o $@

-include $(wildcard $(OUT)/*/*.d $(OUT)/*/*/*.d $(OUT)/*/*/*/*.d)
