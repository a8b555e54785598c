PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# One thread each, or torch's would spin against the other worker's.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=loadfile
CORE := $(shell find core/include core/src gictorch/native/binding -name '*.[ch]')
C_FILES := $(CORE) $(shell find core/tools core/plugins core/tests -name '*.[ch]')
BINDING := $(wildcard gictorch/native/binding/*.c)
C_FLAGS = -std=c11 -DPy_LIMITED_API=0x030B0000 -Icore/include -Icore/src \
	-D_XOPEN_SOURCE=700 -DGIC_PNG_AND_JPEG \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I libpng gdk-pixbuf-2.0)) \
	-isystem $(shell $(PYTHON) -c "import sysconfig; print(sysconfig.get_path('include'))")
WEB_PORT ?= 8000

.PHONY: install demo lint test test-slow pytest test-gpu test-newest test-lowest test-free-threaded web lint-c test-ports test-web

install: $(VENV)/compiled

$(VENV)/installed: pyproject.toml setup.py $(CORE)
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]" $(PINS)
	touch $@

# gic_v2 compiles its kernels on first use, which would slow the first demo.
$(VENV)/compiled: $(VENV)/installed
	$(BIN)/python -c "import gictorch as g, numpy as n; \
	g.decode(g.encode(n.eye(64)[..., None].repeat(3, 2), 'gic_v2'))"
	touch $@

# CompressAI holds the environment at numpy 1, so numpy 2 lies beside it.
$(VENV)/numpy2: $(VENV)/installed
	$(BIN)/pip install --quiet --upgrade --no-deps --target $@ "numpy>=2,<2.4"
	touch $@

demo: install
	$(BIN)/python eval.py --dataset samples --codec gic_x,gic_v2,avif,webp --anchor avif --quality 2,4,6,8

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

pytest: $(VENV)/installed
	$(PYTEST)

# Each also runs its part of the files' tests under numpy 2.
test: WHICH := not slow
test-slow: WHICH := slow
test: lint
test test-slow: $(VENV)/numpy2
	$(PYTEST) -m "$(WHICH)"
	PYTHONPATH=$(VENV)/numpy2 $(PYTEST) -m "$(WHICH)" \
		tests/conformance tests/io tests/test_hidden_colour.py tests/test_stopping.py \
		tests/test_without_packages.py

# The gpu tests and benchmark: on a GPU, or else on a simulated device.
test-gpu: $(VENV)/installed
	$(BIN)/python -m benchmarks.speed.gpu

web:
	$(MAKE) -C web
	$(PYTHON) -m http.server --bind 127.0.0.1 --directory web/dist $(WEB_PORT)

# These three need the compilers and the browsers that .ci/run installs.
lint-c:
	clang-format --dry-run --Werror $(C_FILES)
	printf '%s\n' $(filter %.c,$(C_FILES)) | xargs -P2 -I{} clang-tidy --quiet {} -- $(C_FLAGS)
	$(CC) -fsyntax-only -Wall -Wextra -Wno-unused-parameter -Werror $(C_FLAGS) $(BINDING)

test-ports: $(VENV)/installed
	$(BIN)/pytest tests/ports

test-web: $(VENV)/installed
	$(BIN)/python -m tests.conformance.wild_weights core/build/wild
	$(MAKE) -C core STRICT=1
	$(MAKE) -C web STRICT=1
	cd web && npm run lint && npm test

# All tests under numpy 2 and without CompressAI.
test-newest:
	$(MAKE) pytest VENV=.venv/newest PYTHON=python3.13

# An install as a user's, and then the files' tests.
FREE_THREADED ?= python3.14t
test-free-threaded:
	$(FREE_THREADED) -m venv .venv/free-threaded
	.venv/free-threaded/bin/pip install --quiet . pytest hypothesis
	.venv/free-threaded/bin/pytest -m "not slow" tests/conformance tests/test_batches.py tests/test_stopping.py

# All tests at the lowest version that pyproject.toml allows of each dependency.
test-lowest:
	$(MAKE) pytest VENV=.venv/lowest PINS="$$($(PYTHON) tests/lowest_versions.py)"
