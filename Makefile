# make run [ARGS=--demo] | test | test-all | test-platforms | test-arm | lint | bench [ARGS=fft]
#    | screenshots [ARGS=probe] | docs
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all test-platforms test-arm lint bench screenshots docs

run: .venv/run.ready
	@sh .ci/system-packages run
	@$(BIN)/fftop $(ARGS)

# Three workers for two cores, because tests/end_to_end spends much of its time waiting.
test: .venv/test.ready
	@sh .ci/system-packages test
	$(BIN)/pytest -n 3 --dist worksteal --hypothesis-profile quick $(ARGS)

test-all: .venv/test.ready
	@sh .ci/system-packages servers
	$(BIN)/pytest -n 3 --dist worksteal -m 'not platforms' $(ARGS)

test-platforms: .venv/test.ready
	@sh .ci/system-packages platforms
	$(BIN)/pytest -m platforms $(or $(ARGS),tests/platforms)

test-arm: .venv/test.ready
	@sh .ci/system-packages arm
	sh .ci/test-arm $(ARGS)

lint: .venv/dev.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/dev.ready
	@sh .ci/system-packages bench
	$(BIN)/python -m tests.bench $(ARGS)

screenshots: .venv/dev.ready
	@sh .ci/system-packages bench
	$(BIN)/python -m tests.screenshots $(ARGS)

docs: .venv/test.ready
	$(BIN)/python -m tests.manual_pages

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"fftop needs Python 3.11 or later: make PYTHON=python3.11")'
	@sh .ci/system-packages venv $(PYTHON)
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv/%.ready
.venv/%.ready: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv"
	@$(BIN)/pip install --quiet --disable-pip-version-check -e '.$(if $(filter run,$*),,[$*])'
	@touch $@
