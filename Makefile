PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo lint test

install: .venv/compiled

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

# A codec compiles its kernels on first use, which would double the time of the first demo.
.venv/compiled: .venv/installed
	$(BIN)/python -c "import gictorch as g, numpy as n; \
	[g.decode(g.encode(n.eye(64)[..., None].repeat(3, 2), c)) for c in ('gic_x', 'gic_v2')]"
	touch $@

demo: install
	$(BIN)/python eval.py --dataset samples --codec gic_x,gic_v2,avif,webp --anchor avif --quality 2,4,6,8

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# One thread each, or torch's would spin against the other worker's.
test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses=2 --dist=loadfile
