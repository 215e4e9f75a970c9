PYTHON ?= python3
BIN := .venv/bin

NEWEST_PYTHON ?= python3.14

.PHONY: demo test lint check-lowest test-lowest test-newest test-versions test-windows

demo: .venv/installed
	$(BIN)/sosproofs demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A quick run of each job, on the lowest versions that pyproject.toml allows and with no extra installed.
check-lowest: .venv-lowest/installed
	.ci/each_job .venv-lowest/bin

# The whole suite on the lowest versions, and on the newest Python with the newest versions.
test-versions: test-lowest test-newest

test-lowest: .venv-lowest/installed
	.venv-lowest/bin/python -m pip install --quiet --constraint .venv-lowest/lowest.txt --editable ".[test]"
	.venv-lowest/bin/pytest -q -n 2 --dist loadfile

test-newest:
	$(NEWEST_PYTHON) -m venv .venv-newest
	.venv-newest/bin/python -m pip install --quiet --upgrade --editable ".[test]"
	.venv-newest/bin/pytest -q -n 2 --dist loadfile

# The README's commands, with Windows' Python under Wine. The script names what it needs. It is not part of CI.
test-windows:
	.ci/under_wine .venv-windows

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python .ci/lowest_versions.py > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --quiet --no-compile --constraint .venv-lowest/lowest.txt --editable .
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
