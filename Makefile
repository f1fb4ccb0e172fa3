PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo test lint quick manual verify bench schema clean

install: $(INSTALLED)

# Debian ships python3 without ensurepip; the system's pip can then seed the environment.
# Bytecode halves the time to start. pip would compile it on one core, with the libraries' own tests.
$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("cfcli needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { $(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install --quiet pip; }
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt setuptools
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --no-build-isolation --editable '.[dev]'
	-$(BIN)/python -m compileall -qq -j 0 -x 'site-packages/.*/tests/' cfcli .venv/lib
	touch $@

demo: install
	$(BIN)/cfcli run cfcli/cli/starters/steam_header/header.yaml --report

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Side by side, since mypy uses one core. A failure of either fails this.
test: install
	@$(MAKE) --no-print-directory --jobs 2 lint quick

quick: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal

manual: install
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m verification

verify: manual
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist worksteal -m verify -rP

bench: install
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --no-build-isolation --editable '.[bench]'
	$(BIN)/python -m benchmarks

schema: install
	$(BIN)/cfcli schema > schemas/case.schema.json
	PYTHONPATH=tests $(BIN)/python -m reference_pages

clean:
	rm -rf .venv build *.egg-info .*_cache .hypothesis
