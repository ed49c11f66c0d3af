PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
DATA ?= datasets
BIN := .venv/bin
ISOLATED := unshare --net --map-root-user sh -c 'ip link set lo up && "$$@"' -

.PHONY: run performance paper-tables test test-system test-lowest test-newest lint

run: .venv/run-installed
	$(BIN)/python -m orchestrator +sweep=demo

performance: .venv/dev-installed
	$(BIN)/python -m benchmarks.figures performance "$(DATA)"

paper-tables: .venv/dev-installed
	$(BIN)/python -m benchmarks.figures paper "$(DATA)"

test: .venv/dev-installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m 'not system'

test-system: .venv/dev-installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m system

test-lowest: .venv/lowest/installed
	.venv/lowest/bin/python -m pytest -n 2 --dist worksteal -W ignore
	@# So old a Ray may run only in a network of its own.
	if $(ISOLATED) true; then $(ISOLATED) .venv/lowest/bin/python -m pytest -k late_node \
		tests/orchestrator/execution; fi

test-newest: .venv/newest/installed
	.venv/newest/bin/python -m pytest -n 2 --dist worksteal -m 'not system'
	.venv/newest/bin/python -m pytest -n 2 -m system -k 'on_ray or late_node or and_its_driver'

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

.venv/dev-installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/run-installed

.venv/lowest/installed: .venv/dev-installed
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest/bin/python --compile-bytecode \
		--resolution lowest-direct --editable '.[test]'
	@touch $@

.venv/newest/installed: .venv/dev-installed
	$(BIN)/uv venv --quiet --clear --python $(NEWEST_PYTHON) .venv/newest
	$(BIN)/uv pip install --quiet --python .venv/newest/bin/python --compile-bytecode \
		--editable '.[skfolio,test]'
	@touch $@
