# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12`.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint docs bench

demo: .venv/product
	$(BIN)/twotier run --set run.warmup_slots=auto --out results/demo

# The tests start Python a hundred times, so its bytecode is always kept.
test: .venv/tools
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist worksteal --quiet

lint: .venv/tools
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/basedpyright
	$(BIN)/lint-imports

# Any warning fails the build, and so does a broken link. Open build/manual/index.html.
docs: .venv/manual
	rm -rf build/manual
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/manual

bench: .venv/product
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "twotier needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/tools: .venv/product
	$(INSTALL) '.[cluster,gis,rl,dev]'
	touch $@

.venv/manual: .venv/product
	$(INSTALL) '.[rl,docs]'
	touch $@
