PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)
KERNEL_SOURCES := $(wildcard thbm_ext/*.* thbm_ext/*/* src/thbm/include/*) setup.py pyproject.toml
KERNEL_TESTS := tests/kernels tests/methods tests/analysis/test_profile.py tests/runtime/test_lowlevel.py
# These repeat one code path hundreds of times, so they are slow, and show the sanitisers nothing more.
REPETITIVE := calibration or effective_sample_size or scipys_best or prototypes or whole_refits \
	or agree_in_distribution
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4

.PHONY: demo test lint bench gate test-checked known-answers wheel test-wheel test-git-install clean
.PHONY: test-statistics wheel-arm wheel-windows test-arm test-windows

demo: $(VENV)/.built
	$(BIN)/thbm fit wtc --seed 1
	@echo
	$(BIN)/python docs/examples/beside_the_paper.py

test: $(VENV)/.built $(VENV)/.group-test
	$(PYTEST) -k 'not ($(REPETITIVE))'

test-statistics: $(VENV)/.built $(VENV)/.group-test
	$(PYTEST) -k '$(REPETITIVE)'

lint: $(VENV)/.built $(VENV)/.group-test $(VENV)/.group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/cython-lint thbm_ext/*.pyx thbm_ext/*.pxi src/thbm/*.pxd thbm_ext/*/*.pxd thbm_ext/*/*.pxi

bench: $(VENV)/.built $(VENV)/.group-bench
ifdef AGAINST
	$(BIN)/python -m benchmarks.against $(AGAINST) $(ARGS)
else
	$(BIN)/python -m pytest benchmarks --benchmark-quiet $(ARGS)
endif

gate: $(VENV)/.built
	$(BIN)/python -m benchmarks.instruction_gate $(ARGS)

# Python itself is not built with AddressSanitizer, so its run-time is preloaded and leaks are ignored.
test-checked: $(VENV)/.built $(VENV)/.group-test
	THBM_CHECKED=1 $(BIN)/python -m pip install --quiet --no-deps --upgrade --target build/checked/site .
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
	ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	PYTHONPATH=build/checked/site $(BIN)/python -c \
	'import sys, pytest, thbm; assert "checked" in thbm.__file__; sys.exit(pytest.main())' \
	--capture=sys --numprocesses=auto --maxprocesses=4 -k 'not ($(REPETITIVE))' $(KERNEL_TESTS)

known-answers:
	mkdir -p build
	for width in 1 2; do \
	$(CC) -O3 -ffp-contract=off -DTHBM_WIDTH=$$width -Ithbm_ext $(if $(RUN),-static) \
	tests/kernels/known_answers.c -o build/known-answers -lm && $(RUN) build/known-answers || exit 1; done

# `build` makes the sdist, and then the wheel from that sdist.
wheel: $(VENV)/.group-wheel
	rm -rf dist build/unrepaired
	$(BIN)/python -m build --outdir build/unrepaired
	$(BIN)/auditwheel repair --strip --wheel-dir dist build/unrepaired/*.whl
	cp build/unrepaired/*.tar.gz dist
	$(BIN)/abi3audit --strict dist/*.whl
	$(BIN)/twine check --strict dist/*

# Outside the checkout, an installed package must print what the checkout does.
define same_as_checkout
for job in 'wtc' 'kosovo --method mcem'; do \
env/bin/thbm fit $$job --seed 1 > installed.txt; grep 'Estimated population' installed.txt; \
"$(CURDIR)/$(BIN)/thbm" fit $$job --seed 1 | diff - installed.txt; done
endef
in_a_new_environment = set -e; elsewhere=$$(mktemp -d); trap 'rm -rf "$$elsewhere"' EXIT; \
	cd "$$elsewhere"; "$(CURDIR)/$(BIN)/python" -m venv env

test-wheel: wheel $(VENV)/.built
	$(in_a_new_environment); \
	CC=false env/bin/pip install --quiet --only-binary=:all: "$(CURDIR)"/dist/*.whl; \
	$(same_as_checkout); \
	env/bin/pip install --quiet cython numba pytest; \
	env/bin/python -m pytest --noconftest "$(CURDIR)/tests/installed/callers.py"

# From a repository of its own, so that changes which are not yet committed count too.
test-git-install: $(VENV)/.built
	$(in_a_new_environment); git init --quiet --bare thbm.git; \
	git --git-dir=thbm.git --work-tree="$(CURDIR)" add --all; \
	git --git-dir=thbm.git --work-tree="$(CURDIR)" -c user.name=thbm -c user.email= commit -qm Test; \
	env/bin/pip install --quiet "git+file://$$elsewhere/thbm.git"; \
	$(same_as_checkout)

wheel-arm wheel-windows: wheel-%: $(VENV)/.group-cross
	platforms/build $*

test-arm test-windows: test-%: wheel-% $(VENV)/.built $(VENV)/.group-test
	platforms/test $*

clean:
	rm -rf $(VENV) build dist src/*.egg-info src/thbm/_kernels/*.so

# Dependency groups need pip 25.1.
$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("thbm needs Python 3.11 or newer: make PYTHON=python3.11")'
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
