PYTHON ?= python3
CORES ?= all
# More for Snakemake, as in: make ARGS="extensions"
ARGS ?=

BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --constraint constraints.txt

# One thread a worker: the workers already fill the cores.
PYTEST := TAILTREE_OFFLINE=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --dist worksteal

.PHONY: run test test-slow test-output test-environments lint wheel docs measured bench slurm-test reference

run: .venv/installed
	@$(BIN)/python -m tailtree.study.snakemake.unlock
	@$(BIN)/snakemake $(ARGS) --cores $(CORES) --rerun-incomplete

test: .venv/installed
	$(PYTEST) -m "not slow"

test-slow: .venv/installed
	$(PYTEST) -m slow

test-environments: .venv/installed
	TAILTREE_OFFLINE=1 $(BIN)/pytest tests/environments

test-output: .venv/installed
	$(PIP) --editable ".[browser]"
	TAILTREE_OFFLINE=1 $(BIN)/pytest tests/published

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/python tools/lint_workflow.py

wheel: .venv/installed
	bash tools/check-install.sh

docs: .venv/installed
	$(PIP) --editable ".[docs]"
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs

measured: .venv/installed
	$(MAKE) run ARGS="extensions robustness validation"
	$(MAKE) run ARGS="--configfile config/examples/rival.yaml"
	$(MAKE) run ARGS="--configfile config/examples/tree_learning.yaml"
	$(MAKE) run ARGS="--configfile config/examples/tree_learning.yaml config/examples/tree_learning_ties.yaml"
	$(BIN)/python tools/measured.py results
	TAILTREE_MEASURED=docs/measured $(MAKE) test-environments
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.shrinkage

reference: .venv/installed
	$(MAKE) run ARGS=all
	$(BIN)/python -m tailtree.study.verification.reference results config/reference
	$(BIN)/python tools/gallery.py

bench: .venv/installed
	$(PIP) --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ARGS)

slurm-test: .venv/installed
	$(PIP) --editable ".[slurm]"
	bash tools/slurm-test.sh

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --editable ".[dev]"
	touch $@
