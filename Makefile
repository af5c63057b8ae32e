PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# With an empty file in its place, the newest releases are installed.
PINS ?= .ci/pins.txt
UV := $(BIN)/uv
TOOLS := cd book && ../$(BIN)/python -m _tools
# The slow tests: of the build, the site, the downloads and the install, and with LibreOffice.
TOOL_TESTS := tests/book tests/records/test_libreoffice.py
export PATH := $(CURDIR)/$(BIN):$(PATH)
# uv installs no bytecode, so Python must be free to keep what it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book pdf slides slides-pdf student problems grades sync lab lint bench pins clean
.PHONY: test test-tools test-problems test-lowest test-plain

book: $(VENV)/.has-site
	@$(TOOLS) book

pdf: $(VENV)/.has-pdf
	@$(TOOLS) pdf

slides: $(VENV)/.has-site
	@$(TOOLS) slides

slides-pdf: $(VENV)/.has-pdf
	@$(TOOLS) slides-pdf

student: $(VENV)/.has-site
	@$(TOOLS) student

problems: $(VENV)/.has-problems
	@$(TOOLS) problems

# This runs the students' code. The shell reads the variables, so a folder may have any name.
grades: $(VENV)/.has-problems
	@PYTHONPATH=book $(BIN)/python -m _tools grades "$$SET" $${FOLDER:+"$$FOLDER"} $$LIMIT

sync: $(VENV)/.has-format
	@$(TOOLS) sync

lab: $(VENV)/.has-lab
	@$(TOOLS) lab $(LAB_OPTIONS)

# Two workers fill two cores, so threads inside NumPy would only compete.
test test-tools test-problems test-lowest test-plain: export OMP_NUM_THREADS := 1

# The library's tests, its docstrings' examples, and every chapter through nbval.
PYTEST := pytest -n 2 --dist loadfile
QUICK := $(addprefix --ignore ,$(TOOL_TESTS) tests/problems)
test: $(VENV)/.has-test
	$(BIN)/$(PYTEST) $(QUICK)

test-tools: $(VENV)/.has-test
	$(BIN)/$(PYTEST) $(TOOL_TESTS)

test-problems: $(VENV)/.has-test $(VENV)/.has-problems
	$(BIN)/pytest -n 2 --dist loadgroup tests/problems

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: $(VENV)/.has-peers
	$(UV) pip install --quiet --python $(VENV) -c $(PINS) -r tests/benchmarks/requirements.txt
	$(BIN)/python -m tests.benchmarks $(PARTS)

# The library's tests and the chapters, with every dependency at its lower bound.
test-lowest: $(VENV)/.has-uv
	$(UV) venv --quiet --allow-existing --python $(BIN)/python $(VENV)-lowest
	$(UV) pip install --quiet --python $(VENV)-lowest --exact -r .ci/lowest.txt -e .
	PATH="$(CURDIR)/$(VENV)-lowest/bin:$$PATH" $(VENV)-lowest/bin/$(PYTEST) $(QUICK)

# The tests that handle text, without the `formats` extra: pandas stores strings differently then.
test-plain: $(VENV)/.has-uv
	$(UV) venv --quiet --allow-existing --python $(BIN)/python $(VENV)-plain
	$(UV) pip install --quiet --python $(VENV)-plain --exact -c $(PINS) -e ".[book]" $(addprefix --group ,editable nbval peers)
	$(VENV)-plain/bin/$(PYTEST) $(QUICK) tests/files tests/records tests/inputs tests/release

# Versions already pinned are kept where they fit. `make pins UPGRADE=--upgrade` moves them.
COMPILE := $(UV) pip compile pyproject.toml --quiet --universal --python-version 3.11 \
	--fork-strategy fewest --no-header --no-annotate
pins: $(VENV)/.has-uv
	$(COMPILE) $(UPGRADE) --all-extras $(addprefix --group ,site lab test problems lint install) -o $(PINS)
	$(COMPILE) --upgrade -c $(PINS) --extra book $(addprefix --group ,site lab nbval) -o requirements.txt
	$(COMPILE) --upgrade --all-extras --no-deps --resolution lowest-direct -o $(VENV)/bounds.txt
	$(COMPILE) $(UPGRADE) -c $(VENV)/bounds.txt --all-extras $(addprefix --group ,editable nbval peers) -o .ci/lowest.txt

clean:
	rm -rf _build

# A group of pyproject.toml is installed when a target first needs it.
EXTRAS := book
$(VENV)/.has-test $(VENV)/.has-lint: EXTRAS := book,formats
$(VENV)/.has-%: $(VENV)/.has-uv pyproject.toml lib/_version.py
	@echo "Installing the '$*' packages in $(VENV)"
	@$(UV) pip install --quiet --python $(VENV) -c $(PINS) -e ".[$(EXTRAS)]" --group site --group $*
	@touch $@

$(VENV)/.has-uv: $(PINS)
	@$(PYTHON) -c 'import sys; (3, 11) <= sys.version_info[:2] <= (3, 13) or sys.exit("Python 3.11 to 3.13 is needed. Name one, as in: make PYTHON=python3.12")'
	@test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c $(PINS) uv
	@touch $@
