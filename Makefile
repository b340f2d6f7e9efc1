# make         set up .venv and run the workflow   (make CORES=8 ARGS=--dry-run)
# make test    set up .venv and run the tests
# make lint    check the style, the types and the workflow
# make pins    update envs/requirements.txt after a change to pyproject.toml (needs uv)

PYTHON ?= python3
CORES ?= all
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
INSTALL := $(BIN)/python -m pip install --quiet --no-deps --no-compile
TOO_OLD := atais needs Python 3.11 or newer. Name one: make PYTHON=python3.12
NO_ULTRANEST := UltraNest was not installed: it needs a C compiler (see $(VENV)/ultranest.log). \
	The workflow will run without it.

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

# Bytecode halves the start-up time of every job. It is compiled here on all cores, and not for the
# libraries' own tests; a file that will not compile is one that nothing imports.
$(READY): envs/requirements.txt envs/requirements-ultranest.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "$(TOO_OLD)")'
	$(PYTHON) -m venv "$(VENV)"
	$(INSTALL) -r envs/requirements.txt
	$(INSTALL) --editable .
	@$(INSTALL) -r envs/requirements-ultranest.txt > "$(VENV)/ultranest.log" 2>&1 \
		|| echo "$(NO_ULTRANEST)"
	$(BIN)/python -m compileall -qq -j 0 -x 'site-packages/.*/tests/' "$(VENV)/lib" src || true
	touch "$@"
