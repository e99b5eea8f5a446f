PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

COMPILED := $(abspath build/compiled)

.PHONY: demo test compiled test-compiled lint speed screenshot

demo: $(VENV)/.product
	$(BIN)/fieldtap demo

test: $(VENV)/.tools
	$(BIN)/python -m pytest -n auto

compiled: export FIELDTAP_COMPILE = yes
compiled: $(VENV)/.tools
	rm -rf "$(COMPILED)"
	$(BIN)/python -m pip install --quiet --no-deps --target "$(COMPILED)" .

test-compiled: compiled
	PYTHONSAFEPATH=1 PYTHONPATH="$(COMPILED)" $(BIN)/python -m pytest -n auto -o 'pythonpath=build/compiled .' -o norecursedirs= tests $(TESTS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

speed: compiled
	$(BIN)/python -m benchmarks.speed

screenshot: $(VENV)/.product
	$(BIN)/python docs/screenshot.py

# The checkout itself is never compiled, so its install need not fetch the tools for that.
$(VENV)/.product $(VENV)/.tools: export FIELDTAP_COMPILE = no

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
