PYTHON ?= $(shell command -v python3.11 >/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
EXIT_IF_FORBIDDEN := from gridclear_stack.settings import ProgramSettings as s; exit(not s.read().install_servers)

.PHONY: demo test test-browser test-deploy test-faults test-faults-long bench lint install servers

demo: servers
	@$(BIN)/gridclear demo

test: .venv/tools servers
	$(BIN)/pytest --numprocesses 2 --dist loadfile --ignore tests/browser --ignore tests/deploy --ignore tests/faults $(ARGS)

# Needs Chromium on the PATH.
test-browser: .venv/tools servers
	$(BIN)/pytest tests/browser $(ARGS)

# Needs nginx and openssl. Without micromamba or docker-compose on the PATH, the tests of those are skipped.
test-deploy: .venv/tools servers
	$(BIN)/pytest --numprocesses 2 --dist loadfile -rs tests/deploy $(ARGS)

test-faults: .venv/tools servers
	$(BIN)/pytest tests/faults $(ARGS)

FAULTS ?= 200
SEED ?= 1
test-faults-long: .venv/tools servers
	GRIDCLEAR_TEST_FAULTS=$(FAULTS) GRIDCLEAR_TEST_SEED=$(SEED) $(BIN)/pytest --capture no tests/faults/test_storm.py

bench: .venv/tools servers
	$(BIN)/python -m benchmarks $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/product

# The machine's own, or conda-forge's. Failing both, Debian's, unless the setting forbids installing.
servers: .venv/product
	@$(BIN)/gridclear servers >/dev/null || { \
		$(BIN)/python -c '$(EXIT_IF_FORBIDDEN)' && sh .ci/debian-packages postgresql redis-server \
		&& $(BIN)/gridclear servers; }

.venv/product: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh .ci/debian-packages $(notdir $(PYTHON))-venv
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	@touch $@

.venv/tools: .venv/product
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@
