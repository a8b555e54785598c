# make install PREFIX=DIR the shared library, its weights, the tools and the desktop's files
# make                    libgic.a, gicenc and gicdec, in build/native
# make PORT=aarch64 all   the same and the test programs, for one of the ports below
# make PORT=fuzz fuzzers  the libFuzzer programs

PREFIX ?= /usr/local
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
else ifeq ($(PORT),native)
    override CFLAGS += -fPIC
else
    $(error unknown PORT $(PORT))
endif

COMPILE = $(CC) -std=c11 -Iinclude -Isrc $(WARNINGS) $(if $(STRICT),-Werror) $(CFLAGS) $(OWN_FLAGS)
SOURCES := $(wildcard src/*/*.c src/*/*/*.c)
WITH_LIBRARIES := tools/formats/png.c tools/formats/jpeg.c
TOOLS := $(filter-out tools/gic%.c $(WITH_LIBRARIES),$(wildcard tools/*.c tools/*/*.c))
TOOL_FLAGS := -D_XOPEN_SOURCE=700

# Without libpng and libjpeg, as on the other machines' ports, the tools have only PNM.
ifneq ($(filter native sanitized fuzz,$(PORT)),)
    TOOL_LIBS := $(shell pkg-config --libs libpng libjpeg 2>/dev/null)
endif
ifneq ($(TOOL_LIBS),)
    TOOLS += $(WITH_LIBRARIES)
    TOOL_FLAGS += -DGIC_PNG_AND_JPEG $(patsubst -I%,-isystem %,$(shell pkg-config --cflags libpng libjpeg))
endif

.PHONY: default all fuzzers install
.SECONDARY:

default: $(OUT)/libgic.a $(OUT)/gicenc$(EXE) $(OUT)/gicdec$(EXE)
all: default $(patsubst %,$(OUT)/test_%$(EXE),kernels library interface)
fuzzers: $(patsubst tests/fuzz/%.c,$(OUT)/fuzz_%,$(wildcard tests/fuzz/*.c))

install:
	cmake -S . -B build/install -DCMAKE_INSTALL_PREFIX="$$PREFIX" $(CMAKE_FLAGS)
	+cmake --build build/install
	cmake --install build/install
export PREFIX

$(OUT)/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c $< -o $@

# What is not installed finds the clone's weights.
$(OUT)/src/api/installed.o: OWN_FLAGS := -DGIC_INSTALLED_WEIGHTS='"$(abspath ../checkpoints)"'
$(OUT)/tools/%.o: OWN_FLAGS := $(TOOL_FLAGS)

$(OUT)/libgic.a: $(SOURCES:%.c=$(OUT)/%.o)
$(OUT)/libtools.a: $(TOOLS:%.c=$(OUT)/%.o)
$(OUT)/%.a:
	rm -f $@
	$(AR) rcs $@ $^

$(OUT)/gicenc$(EXE) $(OUT)/gicdec$(EXE): $(OUT)/%$(EXE): $(OUT)/tools/%.o $(OUT)/libtools.a $(OUT)/libgic.a
	$(COMPILE) $^ $(TOOL_LIBS) $(LIBS) -o $@

# The modules of web/, with the functions that it calls. Only its viewer fetches the encoder.
EXPORTS := malloc free gic_status_text gic_load_weights gic_free
$(OUT)/gic.wasm: EXPORTS += gic_read_info gic_decode gic_read_chunk gic_model_id
$(OUT)/gic-encoder.wasm: EXPORTS += gic_new_encoder gic_encode
$(OUT)/gic.wasm $(OUT)/gic-encoder.wasm: $(OUT)/plugins/browser.o $(OUT)/libgic.a
	$(COMPILE) -mexec-model=reactor $(EXPORTS:%=-Wl,--export=%) -Wl,--strip-all $^ $(LIBS) -o $@

$(OUT)/test_kernels$(EXE): $(OUT)/tests/kernels.o $(OUT)/libgic.a
	$(COMPILE) $^ $(LIBS) -o $@

$(OUT)/test_%$(EXE): $(OUT)/tests/%.o $(OUT)/tests/fixtures.o $(OUT)/libgic.a
	$(COMPILE) $^ $(LIBS) -Wl,--wrap=malloc,--wrap=calloc,--wrap=free -o $@

$(OUT)/fuzz_%: $(OUT)/tests/fuzz/%.o $(OUT)/libtools.a $(OUT)/libgic.a
	$(COMPILE) -fsanitize=fuzzer $^ $(TOOL_LIBS) $(LIBS) -o $@

-include $(wildcard $(OUT)/*/*.d $(OUT)/*/*/*.d $(OUT)/*/*/*/*.d)
