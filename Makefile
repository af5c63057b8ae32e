PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test lint pdf student lab sync bench pins

book: $(READY)
	$(BIN)/jupyter-book build . --all --warningiserror --keep-going

test: $(READY)
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

pdf: $(READY)
	cd book && ../$(BIN)/python -m _tools pdf

student: $(READY)
	cd book && ../$(BIN)/python -m _tools student

sync: $(READY)
	cd book && ../$(BIN)/python -m _tools sync

lab: $(READY)
	$(BIN)/jupyter lab book/index.ipynb --ServerApp.root_dir=. $(LAB_OPTIONS)

bench: $(READY)
	$(BIN)/python -m pip install --quiet -r tests/benchmarks/requirements.txt
	$(BIN)/python -m tests.benchmarks $(PARTS)

pins: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --group book --universal --python-version 3.11 \
		--fork-strategy fewest --no-header --no-annotate --output-file requirements.txt

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info[:2] <= (3, 13) or sys.exit("Python 3.11 to 3.13 is needed. Name one, as in: make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
