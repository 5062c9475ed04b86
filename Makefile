PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
KERNEL_SOURCES := $(wildcard thbm_ext/*) setup.py pyproject.toml

.PHONY: demo test lint bench clean

demo: $(VENV)/.built
	$(BIN)/thbm compare wtc --seed 1

test: $(VENV)/.built $(VENV)/.group-test
	$(BIN)/python -m pytest

lint: $(VENV)/.group-test $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/cython-lint thbm_ext/*.pyx thbm_ext/*.pxd thbm_ext/*.pxi

bench: $(VENV)/.built $(VENV)/.group-bench
	$(BIN)/python -m pytest benchmarks

clean:
	rm -rf $(VENV) build dist src/*.egg-info src/thbm/_kernels/*.so

# Dependency groups need pip 25.1.
$(VENV)/.created:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "thbm needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	touch $@

$(VENV)/.built: $(VENV)/.created $(KERNEL_SOURCES)
	@echo "Compiling the kernels, which takes about a minute."
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.group-%: $(VENV)/.created pyproject.toml
	$(BIN)/python -m pip install --quiet --group $*
	touch $@
