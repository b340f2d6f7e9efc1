# make         set up .venv and run the workflow   (make CORES=8 ARGS=--dry-run)
# make test    set up .venv and run the tests
# make lint    check the style, the types and the workflow
# make pins    update envs/requirements.txt after a change to pyproject.toml (needs uv)

PYTHON ?= python3
CORES ?= all
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: run setup test lint pins

run: $(READY)
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

setup: $(READY)

test: $(READY)
	$(BIN)/python -c "from atais.analysis.problem import compile_kernels; compile_kernels()"
	ATAIS_OFFLINE=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint

pins:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--extra cluster --extra arviz --extra test pyproject.toml -o envs/requirements.txt

# pip compiles the bytecode of what it copies, which halves the start-up time of every job.
$(READY): envs/requirements.txt envs/requirements-ultranest.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"atais needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv "$(VENV)"
	$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q src
	@$(BIN)/python -m pip install --quiet --no-deps -r envs/requirements-ultranest.txt \
		> "$(VENV)/ultranest.log" 2>&1 || echo "UltraNest was not installed: it needs a C \
	compiler (see $(VENV)/ultranest.log). The workflow will run without it."
	touch "$@"
