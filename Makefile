PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := build/lowest

.PHONY: demo test lint test-slow test-cluster test-lowest test-windows bench docs refresh-docs

demo: $(VENV)/.plot
	@mkdir -p build
	@echo "The modes of a graphene sheet at 1 THz, on two Dask workers: 12 roots and 4 double poles."
	$(BIN)/grpf-dist solve examples/graphene_line.py:f --rect -100 400 -100 400 --tol 1e-9 \
	    --workers dask:2 --plot build/demo.png
	@echo "The picture is build/demo.png. To run your own scripts here: source $(BIN)/activate"

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2

# The large problems, which would take `make test` past five minutes.
test-slow: $(VENV)/.test
	$(BIN)/pytest -q -n 2 -m slow

# Needs root, and Debian's slurm-wlm, munge and iproute2.
test-cluster: $(VENV)/.test-cluster
	bash tests/cluster/isolated.sh $(BIN)/pytest -q -m cluster tests/cluster

# The main paths, on the oldest version of each requirement. PYTHON should be the oldest too.
test-lowest: $(LOWEST)/built
	$(LOWEST)/bin/python -m pytest -q --disable-warnings -m portable tests/portable

# The same on a Windows Python. Needs micromamba, and Debian's wine and wine64.
test-windows: | $(BIN)/python
	bash tests/portable/wine.sh $(BIN)/python -m pytest -q --disable-warnings -m portable tests/portable

lint: $(VENV)/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy --strict

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks

# The site goes to build/site. A warning or a broken link fails it.
docs: $(VENV)/.docs
	$(BIN)/python tools/website.py
	$(BIN)/zensical build --strict --clean

# Run the manual's code, and put what it prints and draws in the pages.
refresh-docs: $(VENV)/.test
	$(BIN)/python tools/pages.py
	$(BIN)/python tools/pictures.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(LOWEST)/built: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install -q pytest pytest-timeout \
	    $$($(PYTHON) tools/requirements.py --lowest)
	touch $@

# One stamp file for each extra in pyproject.toml.
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
