PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint test-cluster bench

demo: $(VENV)/.base
	$(BIN)/grpf-dist solve examples/graphene_line.py:f --rect -100 400 -100 400 --step 18 --tol 1e-9 --workers dask:2

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2

# Needs root, and Debian's slurm-wlm, munge and iproute2.
test-cluster: $(VENV)/.test-cluster
	bash tests/cluster/isolated.sh $(BIN)/pytest -q -m cluster tests/cluster

lint: $(VENV)/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# One stamp file for each extra in pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
