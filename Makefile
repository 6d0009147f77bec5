PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint typing bench

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@

demo: $(VENV)/.installed
	$(BIN)/layercap demo demo

# Files go in their own order, so that the slow ones, which start servers, do not come last.
test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

# Checkers cannot follow setuptools' package-dir, so they get a tree of links in the installed shape.
typing:
	rm -rf .typing && mkdir -p .typing/layercap
	ln -s $(addprefix $(CURDIR)/,$(filter-out %/__pycache__,$(wildcard app/*)) flows tasks schemas warehouse) .typing/layercap/

lint: $(VENV)/.installed-dev typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=.typing $(BIN)/lint-imports

.venv-pal/.installed:
	$(PYTHON) -m venv .venv-pal
	.venv-pal/bin/python -m pip install --quiet proteusllp-actuarial-library==0.3.1
	touch $@

bench: $(VENV)/.installed-dev .venv-pal/.installed
	$(BIN)/python -m benchmarks.speed .venv-pal/bin/python
	$(BIN)/python -m benchmarks.precision
	$(BIN)/python -m benchmarks.precision 60 1000000 tables
	$(BIN)/python -m benchmarks.memory
	$(BIN)/python -m benchmarks.whole_run
	$(BIN)/python -m benchmarks.publishing
