# `make run` and `make test` set up their own virtual environment. They need Python 3.11 or later.
# For another than `python3`: make test PYTHON=python3.13 VENV=.venv-3.13
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
TESTS ?= tests
OUT ?= results/shin-cury-2001-refit
# Recorded on top of the usual variables, so that the report has its spectrum, diets and maps.
EXTRAS := abundance_by_size,predator_pressure,trophic_level,mortality_by_age,biomass_by_cell

.PHONY: run test lint docs install-dev clean

run: $(VENV)/.installed
	$(BIN)/osmose-jax run shin-cury-2001-refit --out $(OUT) --overwrite --set output.variables=$(EXTRAS)
	$(BIN)/osmose-jax report $(OUT)

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual as a site, in site/. A broken link fails the build.
docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build

install-dev: $(VENV)/.installed-dev

clean:
	rm -rf $(VENV) build site osmose_jax.egg-info osmose_jax/kernels/backends/native/*.so

SOURCES := pyproject.toml setup.py $(wildcard osmose_jax/kernels/backends/native/*.cc osmose_jax/kernels/backends/native/*.h)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.installed
