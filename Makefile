# Each target makes its own virtual environment, so Python 3.11 or later is all that is needed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test validation benchmarks

demo: $(VENV)/.has-mcsea
	$(BIN)/mcsea demo

test: $(VENV)/.has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto

validation: $(VENV)/.has-experiments
	$(BIN)/python -m experiments

benchmarks: $(VENV)/.has-experiments
	$(BIN)/python -m experiments.benchmarks

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/.has-%: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -e "$(if $(filter mcsea,$*),.,.[$*])"
	touch $@
