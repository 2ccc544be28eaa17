# `make run` and `make test` need only Python 3.11+ and make.

PYTHON ?= python3
PORT ?= 8000
DATA_DIR ?= tofpeak-data
VENV ?= .venv
UPLOADS ?= 10000
SEED ?= 0
CLIENT_PLATFORM ?= win_amd64
CLIENT_PYTHON ?= 3.12

BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
INSTALL := $(PIP) install
PACKAGES := api cli engine migrations store worker

.PHONY: run client kernels test faults soak freeze reference lint pictures screenshots benchmark-tools wheels pins

run: $(VENV)/.run
	@exec $(BIN)/tofpeak serve --demo --port $(PORT) --data-dir "$(DATA_DIR)"

# A folder of wheels to copy to an instrument's computer. pip would judge the pins' markers by this
# machine, so they are dropped.
CLIENT := dist/tofpeak-client-$(CLIENT_PLATFORM)-py$(CLIENT_PYTHON)
client: $(VENV)/.made
	@rm -rf $(CLIENT) && mkdir -p $(CLIENT)
	@$(PIP) download --no-deps --only-binary :all: --platform $(CLIENT_PLATFORM) \
		--python-version $(CLIENT_PYTHON) --dest $(CLIENT) $$(sed 's/;.*//' requirements/client.txt)
	@$(PIP) wheel --no-deps --wheel-dir $(CLIENT) ./cli
	@echo "Copy $(CLIENT), and run in it:"
	@echo "python -m pip install --no-index --find-links . tofpeak-client"

# Bytecode too: where PYTHONDONTWRITEBYTECODE is set, every process would compile the source anew.
kernels: $(VENV)/.run
	@echo "Compiling the engine's kernels, unless they are cached"
	@$(BIN)/python -m compileall -q $(PACKAGES)
	@$(BIN)/python -c "from tofpeak.warm_up import warm_up; warm_up()"

test: $(VENV)/.test kernels
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup \
		--no-loadscope-reorder $(ARGS)

faults: $(VENV)/.test
	$(BIN)/pytest tests/faults --long-faults --require-servers $(ARGS)

soak: $(VENV)/.test kernels
	$(BIN)/pytest tests/faults/test_soak.py --soak $(UPLOADS) --soak-seed $(SEED) \
		--require-servers --capture no $(ARGS)

freeze: $(VENV)/.test
	$(BIN)/python -m tests.releases.freeze

reference: $(VENV)/.test
	$(BIN)/python -m tests.reference.writing

screenshots: $(VENV)/.test kernels
	$(BIN)/python -m tests.web.screenshots

lint: $(VENV)/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The methods' pictures in docs/pictures. ARGS names some of them.
pictures: $(VENV)/.test
	$(BIN)/python -m illustrations $(ARGS)

benchmark-tools: $(VENV)/.test
	$(INSTALL) -r requirements/benchmarks.txt

# The product must install without a compiler, so each of its pins needs a wheel. Asks PyPI.
RESOLVE := MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile --quiet --only-binary :all:
wheels: $(VENV)/.test
	@set -e; for python in 3.11 3.12; do \
		for platform in x86_64-manylinux_2_28 aarch64-manylinux_2_28 aarch64-apple-darwin windows; do \
			echo "Wheels for Python $$python on $$platform"; \
			$(RESOLVE) --python-version $$python --python-platform $$platform \
				requirements/run.txt >/dev/null; \
		done; \
	done

# Pins that still fit pyproject.toml are kept; ARGS=--upgrade moves them.
PIN := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate $(ARGS)
pins: $(VENV)/.test
	$(PIN) pyproject.toml -o requirements/run.txt
	$(PIN) cli/pyproject.toml -c requirements/run.txt -o requirements/client.txt
	$(PIN) --group test -c requirements/run.txt -o requirements/test.txt
	$(PIN) --group generator -o requirements/generator.txt
	$(PIN) --group benchmarks -c requirements/run.txt -c requirements/test.txt \
		-o requirements/benchmarks.txt

$(VENV)/.made:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and \
		'tofpeak needs Python 3.11 or later. Name one: make PYTHON=python3.12')"
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.run: $(VENV)/.made requirements/run.txt pyproject.toml
	@echo "Installing the pinned requirements into $(VENV)"
	@$(INSTALL) -r requirements/run.txt
	@$(INSTALL) --no-deps --editable .
	@touch $@

$(VENV)/.test: $(VENV)/.run requirements/test.txt requirements/generator.txt
	@echo "Installing the test tools into $(VENV)"
	@$(INSTALL) -r requirements/test.txt
	@$(INSTALL) --no-deps --upgrade --target $(VENV)/generator -r requirements/generator.txt
	@touch $@
