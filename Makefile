# Every target sets up what it needs in .venv. Only Python 3.11 or later is assumed.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
LOWEST := .venv-lowest
# The tests already fill the cores, so BLAS's own threads would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: demo install test test-slow test-lowest lint fuzz benchmark catalogues lock clean

demo: $(READY)
	$(BIN)/isopleth demo

install: $(READY)

test: $(READY)
	$(PYTEST) -m "not slow"

# Real networks, an installed release, the wheel's demo and the longest faults. tests/conftest.py lists them.
test-slow: $(READY)
	$(PYTEST) -m slow

# The test tools have no lower bounds, so they are added afterwards, around the libraries that are already there.
test-lowest: $(READY)
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --compile-bytecode --resolution lowest-direct \
		--all-extras -r pyproject.toml
	$(BIN)/uv pip freeze --quiet --python $(LOWEST) > $(LOWEST)/libraries.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/libraries.txt --group test --editable .
	$(subst $(BIN),$(LOWEST)/bin,$(PYTEST)) -m "not slow"

lint: $(READY)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Damaged and random files for each parser that we wrote. It is no part of CI.
MINUTES ?= 2
SEED ?= 1000
fuzz: $(READY)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tests.fuzz $(MINUTES) $(SEED)

benchmark: $(READY)
	$(BIN)/python -m tests.benchmarks $(ONLY)

catalogues: $(READY)
	$(BIN)/python scripts/update_catalogues.py

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --generate-hashes --no-header \
		pyproject.toml --all-extras --group test --group lint --group benchmark --output-file requirements.lock

clean:
	rm -rf .venv $(LOWEST) .releases dist

# Without compiled bytecode, every command would start several times more slowly.
$(READY): requirements.lock pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --require-hashes -r requirements.lock
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	$(BIN)/python -m compileall -q service jobs
	touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "Isopleth needs Python 3.11 or later. Name one: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check "$$(grep -o '^uv==[0-9.]*' requirements.lock)"
