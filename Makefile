PYTHON ?= python3
BIN := .venv/bin

.PHONY: install compiled demo test test-rest test-all lint pins

install: .venv/installed

.venv/installed: pyproject.toml requirements.txt requirements-dev.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tailwatch needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -r requirements-dev.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -c 'import backtests; backtests.warm_up()'
	touch $@

demo: install
	$(BIN)/tailwatch demo

# The tests start many processes, which would each compile the source where PYTHONDONTWRITEBYTECODE is set.
compiled: install
	$(BIN)/python -m compileall -q app backtests benchmarks migrations tailwatch worker

PYTEST := $(BIN)/pytest --numprocesses 2
HEAVY := server or browser or study

test: compiled
	$(PYTEST) --dist worksteal -m "not ($(HEAVY))"

# These keep a module's tests in one process, since they share its servers.
test-rest: compiled
	$(PYTEST) --dist loadscope -m "$(HEAVY)"

test-all: compiled
	$(PYTEST) --dist loadscope

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Renews the pinned versions. Needs uv.
PIN := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(PIN) --extra parquet --upgrade --output-file requirements.txt
	$(PIN) --extra dev --constraint requirements.txt | grep -vxFf requirements.txt > requirements-dev.txt
