PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo docs examples screenshots test test-install test-windows lint

demo: .venv/.base
	$(BIN)/voi demo

# Two test processes fill two cores, and idle BLAS threads would spin against them.
test: .venv/.dev
	sh .ci/system-tools $(BIN)/python
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

# Under Wine. TESTS=tests runs them all, in place of the core.
test-windows:
	PYTHON=$(PYTHON) bash .ci/test-windows $(TESTS)

test-install: .venv/.dev
	PYTHON=$(PYTHON) timeout 15m sh .ci/wheels
	$(BIN)/python -m pytest -m installs tests/test_launchers.py tests/test_packaging.py

# The manual as a site, in site/. A broken link is an error.
docs: .venv/.docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs/scripts . site

# The printouts and plots under the manual's examples, the reference, and the app's copy of the glossary.
# PAGES=docs/excel.md chooses whose examples to run.
examples: .venv/.dev
	$(BIN)/python docs/scripts/reference.py
	$(BIN)/python docs/scripts/glossary.py
	$(BIN)/python docs/scripts/examples.py $(PAGES)

screenshots: .venv/.dev
	$(BIN)/python docs/scripts/screenshots.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

.venv/.base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.docs: .venv/.base
	$(BIN)/python -m pip install --quiet -e '.[docs]'
	touch $@

.venv/.dev: .venv/.base
	$(BIN)/python -m pip install --quiet -e '.[dev]'
	touch $@
