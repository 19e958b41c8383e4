PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install -qq --disable-pip-version-check --constraint requirements.txt --editable

.PHONY: demo test check docs bench kafka demo-kafka pins

demo: .venv/.product
	$(BIN)/trueup demo

# Kafka's tests mostly wait, so they start first and the others fill the cores meanwhile.
test: .venv/.dev
	$(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder $(ARGS)

check: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/python docs/generate.py --check

docs: .venv/.product
	$(BIN)/python docs/generate.py

# One suite: make bench ONLY=ledger_speed
ONLY ?= ledger_speed bills expectations inbox deals months closes clients prices disclosures premises kafka_speed simulator console
bench: .venv/.bench
	$(BIN)/python -m compileall -q ledger streams trueup
	missed=0; for suite in $(ONLY); do $(BIN)/python -m benchmarks.$$suite || missed=1; done; exit $$missed

kafka: .venv/.product
	$(BIN)/python -m streams.local_broker

demo-kafka: .venv/.product
	$(BIN)/python -m trueup.demo.kafka

pins: .venv/.dev
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		--output-file requirements.txt pyproject.toml

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "trueup needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) .
	$(BIN)/python -m compileall -q ledger streams trueup
	touch $@

.venv/.dev .venv/.bench: .venv/.%: .venv/.product
	$(INSTALL) '.[$*]'
	touch $@
