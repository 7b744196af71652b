# Each target builds .venv first, if it has to. Choose an interpreter with `make run PYTHON=python3.12`.
PYTHON ?= python3
VENV ?= .venv
CUDA ?= cuda12
BIN := $(VENV)/bin

.PHONY: run test test-slow test-cuda test-deploy lint

run: $(VENV)/.run
	$(BIN)/hkdask solve examples/capitals.csv
	$(BIN)/hkdask solve examples/capitals28.csv --method full
	$(BIN)/hkdask solve examples/deliveries.csv --speed 30km/h

test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses=2 --dist=worksteal

test-slow: $(VENV)/.test
	$(BIN)/python -m pytest -m slow

# dask-cuda pins an older Dask, so it gets an environment of its own. No GPU is needed.
test-cuda:
	$(MAKE) VENV=$(VENV)-$(CUDA) $(VENV)-$(CUDA)/.$(CUDA)
	$(VENV)-$(CUDA)/bin/pip install --quiet pytest
	$(VENV)-$(CUDA)/bin/python -m pytest tests/full/cuda tests/dask/test_cluster.py tests/full/test_graph.py

test-deploy: $(VENV)/.deploy-test $(VENV)/deploy-refs
	$(BIN)/python -m pytest tests/deploy

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hkdask needs Python 3.11 or newer")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(addprefix $(VENV)/.,test lint deploy-test cuda12 cuda13): $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

# The tests of deploy/ read these packages' files. Installing them properly would change Dask's version.
$(VENV)/deploy-refs: | $(BIN)/pip
	$(BIN)/pip install --quiet --no-deps --target $@ dask-kubernetes 'dask-cuda>=26.4'
