PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
DATA ?= datasets
BIN := .venv/bin
PYTEST := -m pytest --dist worksteal
INSTALL := $(BIN)/uv pip install --quiet
ISOLATED := unshare --net --map-root-user sh -c 'ip link set lo up && "$$@"' -

# uv compiles no bytecode, and without any, each process that a test starts takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run performance paper-tables kernels test test-system test-lowest test-newest lint

run: .venv/run-installed
	$(BIN)/python -m orchestrator +sweep=demo

performance: .venv/dev-installed
	$(BIN)/python -m benchmarks.figures performance "$(DATA)"

paper-tables: .venv/dev-installed
	$(BIN)/python -m benchmarks.figures paper "$(DATA)"

kernels: .venv/dev-installed
	$(BIN)/python -c 'import solvers.tight.engine'

test: .venv/dev-installed
	$(BIN)/python $(PYTEST) -n 2 -m 'not system and not further'

# More workers than cores, as these tests often wait.
test-system: .venv/dev-installed
	$(BIN)/python $(PYTEST) -n 3 -m 'system and not further'

test-lowest: .venv/lowest/installed
	.venv/lowest/bin/python $(PYTEST) -n 2 -m also_lowest -W ignore
	@# So old a Ray may run only in a network of its own.
	if $(ISOLATED) true; then $(ISOLATED) .venv/lowest/bin/python -m pytest -k late_node \
		tests/orchestrator/execution; fi

test-newest: .venv/newest/installed
	.venv/newest/bin/python $(PYTEST) -n 2 -m 'further or also_newest'

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/run-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet uv

.venv/dev-installed: pyproject.toml | $(BIN)/uv
	$(INSTALL) --python $(BIN)/python --editable '.[dev]'
	@touch $@ .venv/run-installed

.venv/lowest/installed: .venv/dev-installed
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(INSTALL) --python .venv/lowest/bin/python --resolution lowest-direct --editable '.[test]'
	@touch $@

.venv/newest/installed: .venv/dev-installed
	$(BIN)/uv venv --quiet --clear --python $(NEWEST_PYTHON) .venv/newest
	$(INSTALL) --python .venv/newest/bin/python --editable '.[skfolio,test]'
	@touch $@
