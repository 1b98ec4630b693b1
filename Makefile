# Needs only Python 3.11 or later and make. Everything is installed into .venv.

VENV ?= .venv
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check
INSTALL := $(PIP) install --quiet --prefer-binary

# Dozens of servers and workers start in a run, and each would compile the source anew.
unexport PYTHONDONTWRITEBYTECODE

# Two at a time, a file each. Schemathesis is run as a program, so its plug-in need not be loaded.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist=loadfile --no-loadscope-reorder \
	-p no:schemathesis

.PHONY: run test quick lint image-test lowest-test openapi constraints

# Set up and serve. Flags go in ARGS: make run ARGS="--port 8080"
run: $(VENV)/.installed
	exec $(BIN)/markov-dro serve $(ARGS)

# Set up and test. Flags go in ARGS: make test ARGS="tests/core -x"
# The kernels are compiled first, or every server's workers would compile them.
test: $(VENV)/.installed-dev
	$(BIN)/python -c "from service.execution.tasks import warm_up; warm_up()"
	$(PYTEST) $(ARGS)

# The tests that need no server, worker or browser.
quick: $(VENV)/.installed-dev
	$(PYTEST) -m "not processes" $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Build the Dockerfile, and make the README's calls to it as another user under a read-only root.
image-test:
	PYTHON=$(PYTHON) bash .ci/image-test

# Run the service's tests with every dependency at the lowest version that pyproject.toml allows.
lowest-test:
	PYTHON=$(PYTHON) bash .ci/lowest-test $(ARGS)

# Rewrite the committed OpenAPI file after changing a route or a schema.
openapi: $(VENV)/.installed
	$(BIN)/python -m service.app openapi/openapi.json

# Pin the newest versions that pyproject.toml allows. Run it with Python 3.11, the oldest supported.
constraints:
	scratch=$$(mktemp -d) && $(PYTHON) -m venv $$scratch && $$scratch/bin/pip install --quiet -e '.[dev]' \
		&& $$scratch/bin/pip freeze --exclude-editable > constraints.txt && rm -r $$scratch

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "No Python 3.11 or later was found. Try: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/.installed
