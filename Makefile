PYTHON ?= $(shell command -v python3.11 >/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin

.PHONY: demo test test-browser test-faults test-faults-long bench lint install

demo: .venv/product
	@$(BIN)/gridclear demo

test: .venv/tools
	$(BIN)/pytest --numprocesses 2 --dist loadfile --ignore tests/browser --ignore tests/faults $(ARGS)

# Needs Chromium on the PATH.
test-browser: .venv/tools
	$(BIN)/pytest tests/browser $(ARGS)

test-faults: .venv/tools
	$(BIN)/pytest tests/faults $(ARGS)

FAULTS ?= 200
SEED ?= 1
test-faults-long: .venv/tools
	GRIDCLEAR_TEST_FAULTS=$(FAULTS) GRIDCLEAR_TEST_SEED=$(SEED) $(BIN)/pytest --capture no tests/faults/test_storm.py

bench: .venv/tools
	$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/product

.venv/product: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	@touch $@

.venv/tools: .venv/product
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@
