# make run | test | test-windows | lint | bench | reference | clean.
# ARGS goes to the demo, to pytest or to the benchmarks.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
CYTHON_SOURCES := $(shell find cy_core groundstation -name '*.pyx' -o -name '*.pxd' -o -name '*.pxi')
HAS_HEADERS := import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")

# Without Qt's libraries the program carries on in the terminal, so failing to get them stops nothing.
QT_LIBRARIES = .ci/apt-install $$($(BIN)/python -m groundstation.ui.preflight --packages) || true

# Containers often set this. The tests start the program many times, and each start would compile it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-windows lint bench reference build clean
.NOTPARALLEL:

run: build
	@$(QT_LIBRARIES)
	$(BIN)/groundstation demo $(ARGS)

# Many tests only wait for a link or a process, so there are more workers than cores, and lint runs beside them.
test: .venv/has-test
	@$(QT_LIBRARIES)
	@mkdir -p build; $(MAKE) --no-print-directory lint > build/lint.txt 2>&1 & lint=$$!; \
	$(BIN)/pytest -n 4 --dist worksteal $(ARGS); tests=$$?; \
	wait $$lint || { cat build/lint.txt; exit 1; }; exit $$tests

test-windows: .venv/has-test
	@command -v x86_64-w64-mingw32-gcc > /dev/null || .ci/apt-install gcc-mingw-w64-x86-64-win32
	@command -v wine > /dev/null || .ci/apt-install wine wine64
	@test -d /usr/share/fonts/truetype/dejavu || .ci/apt-install fonts-dejavu-core
	$(BIN)/mypy --platform win32 --cache-dir build/windows/mypy
	$(BIN)/python -m tests.windows.cross -m pytest -p tests.windows.left_out $(ARGS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@# It looks for pycodestyle on the PATH.
	@echo $(BIN)/cython-lint; PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/cython-lint $(CYTHON_SOURCES)
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-bench
	@$(QT_LIBRARIES)
	@command -v Xvfb > /dev/null || .ci/apt-install xvfb || true
	$(BIN)/python -m benchmarks $(ARGS)

reference: .venv/has-test
	$(BIN)/python -m tests.manual.reference

build: .venv/has-program

.venv/has-tools:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 10) or sys.exit("Run: make PYTHON=<3.10 or newer>")'
	@$(PYTHON) -c 'import ensurepip' 2> /dev/null || .ci/apt-install python3-venv
	@$(PYTHON) -c '$(HAS_HEADERS)' 2> /dev/null || .ci/apt-install python3-dev
	$(PYTHON) -m venv .venv
	$(INSTALL) "setuptools>=77" "Cython>=3.1"
	@touch $@

.venv/compiled: setup.py $(CYTHON_SOURCES) | .venv/has-tools
	@echo "Compiling. The first time takes a minute or two."
	$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

# pip finds the extensions up to date, and compiles none again.
.venv/has-program: pyproject.toml | .venv/compiled
	$(INSTALL) --no-build-isolation --editable .
	@touch $@

.venv/has-test .venv/has-bench: .venv/has-%: pyproject.toml | .venv/compiled
	$(INSTALL) --no-build-isolation --editable '.[$*]'
	@touch $@ .venv/has-program

clean:
	rm -rf .venv build dist *.egg-info
	find cy_core groundstation \( -name '*.so' -o -name '*.pyd' \) -delete
