PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint test-cluster bench docs refresh-docs

demo: $(VENV)/.base
	$(BIN)/grpf-dist solve examples/graphene_line.py:f --rect -100 400 -100 400 --tol 1e-9 --workers dask:2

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
	$(BIN)/python tools/kernels.py -m benchmarks

# The site goes to build/site. A warning or a broken link fails it.
docs: $(VENV)/.docs
	$(BIN)/python tools/website.py
	$(BIN)/zensical build --strict --clean

# Run the manual's code, and put what it prints and draws in the pages.
refresh-docs: $(VENV)/.test
	$(BIN)/python tools/kernels.py tools/pages.py
	$(BIN)/python tools/kernels.py tools/pictures.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# One stamp file for each extra in pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
