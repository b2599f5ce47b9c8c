# Each target installs what it lacks, and says so: system packages, then a virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CYTHON := $(wildcard gmrf/*/*.pyx gmrf/*/*.pxd gmrf/*/*/*.pyx)
NATIVE := setup.py $(CYTHON) $(wildcard csrc/*)
LIST_EXTRA := import sys, tomllib; file = tomllib.load(open("pyproject.toml", "rb")); \
	print(*file["project"]["optional-dependencies"][sys.argv[1]], sep="\n")
export PYTHON
# The extras are large and little of them is imported, so their bytecode is made on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test browser lint bench torch-peers sanitize wheel installs environments setup clean
.NOTPARALLEL:

# Of the seeds 1 to 9, this one has the median gap and about the median effort.
run: setup $(VENV)/extra-plot
	$(BIN)/gmrf run inventory_100 --delta 0.1 --seed 3

test: lint $(VENV)/extra-simopt
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal

# Opens reports in Chromium, and leaves their screenshots and PDFs in build/browser.
browser: setup $(VENV)/extra-browser
	@tools/system.sh chromium
	$(BIN)/python -m pytest -q tests/report/in_a_browser.py

lint: setup $(VENV)/extra-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/cython-lint $(CYTHON)
	$(BIN)/mypy

# make bench SIZE=--quick takes a minute or so.
bench: setup $(VENV)/peers
	$(BIN)/python -m bench.kernel $(SIZE)
	$(BIN)/python -m bench.iteration $(SIZE)
	$(BIN)/python -m bench.parallel $(SIZE)

# For `python -m bench.peers`, run from this folder, where it finds gmrf as `setup` built it.
TORCH_VENV ?= /tmp/gmrf-torch-peers
torch-peers: setup
	$(PYTHON) -m venv $(TORCH_VENV)
	$(TORCH_VENV)/bin/python -m pip install --quiet torch==2.13.0 botorch optuna greenlet pymoso \
		threadpoolctl loky cloudpickle tqdm openpyxl

sanitize: setup $(VENV)/extra-test
	tools/sanitize.sh $(BIN)/python

wheel: setup
	@echo "==> Installing the tools that build a wheel"
	@$(PIP) build auditwheel patchelf wheel
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python tools/wheel_with_cholmod.py

installs: wheel
	tools/installs.sh

environments:
	tools/environments.sh

clean:
	rm -rf build dist wheelhouse $(VENV) *.egg-info gmrf/*/*.so gmrf/*/*/*.so

$(VENV)/installed: pyproject.toml
	@tools/system.sh
	@echo "==> Creating the virtual environment $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	@echo "==> Installing gmrf's dependencies and compiling it, which takes a minute or two"
	@$(PIP) --upgrade setuptools wheel Cython
	@$(PIP) --no-build-isolation --editable .
	@touch $@ $(VENV)/compiled

setup: $(VENV)/installed
	@if [ -n "$$(find $(NATIVE) -newer $(VENV)/compiled)" ]; then \
		echo "==> Compiling what has changed" && \
		$(BIN)/python setup.py --quiet build_ext --inplace && touch $(VENV)/compiled; \
	fi

# The extra's own packages are listed, because asking pip for .[extra] would compile gmrf again.
$(VENV)/extra-%: $(VENV)/installed
	@echo "==> Installing the packages of the '$*' extra"
	@$(BIN)/python -c '$(LIST_EXTRA)' $* > $@.txt
	@$(PIP) --no-compile --requirement $@.txt
	@touch $@

# selinv is built from Fortran, and MUMPS is called through a few lines of C.
$(VENV)/peers: $(VENV)/installed
	@tools/system.sh gfortran libmumps-seq-dev
	@$(MAKE) --no-print-directory $(VENV)/extra-bench
	@touch $@
