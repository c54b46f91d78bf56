PYTHON ?= python3
BIN := .venv/bin
CYTHON_SOURCES := $(shell find cy_core groundstation -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')

.PHONY: run test lint bench build qt-libraries clean

run: build qt-libraries
	$(BIN)/groundstation demo $(ARGS)

test: .venv/has-test build qt-libraries lint
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/has-test build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON_SOURCES)
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench build qt-libraries
	$(BIN)/python -m benchmarks $(ARGS)

build: .venv/compiled

qt-libraries: .venv/installed
	@sh .ci/qt-libraries $(BIN)/python

$(BIN)/pip:
	@$(PYTHON) -m venv .venv || { rm -rf .venv; echo "On Debian: sudo apt-get install python3-venv python3-dev" >&2; exit 1; }

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet "setuptools>=77" "Cython>=3.1"
	$(BIN)/pip install --quiet --no-build-isolation --editable .
	@touch $@ .venv/compiled

.venv/has-%: .venv/installed
	$(BIN)/pip install --quiet $$($(BIN)/python .ci/extra.py $*)
	@touch $@

.venv/compiled: setup.py $(CYTHON_SOURCES) | .venv/installed
	$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

clean:
	rm -rf .venv build dist *.egg-info
	find cy_core groundstation -name '*.so' -delete
