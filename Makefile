PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile

.PHONY: demo test test-slow lint firmware package.json page

demo: .venv/.installed
	$(BIN)/mainsmeter demo

test: .venv/.dev
	$(BIN)/pytest -n auto --dist loadgroup

# Without firmware images, `test` is the fast suite. This adds the slow and the slowest tests.
test-slow: .venv/.dev
	$(BIN)/pytest -n auto --dist loadgroup --slow

lint: .venv/.dev .venv/stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/mypy --config-file device/mypy.ini

# The official images that the emulator tests boot; without them those tests skip.
firmware: .venv/.dev
	$(BIN)/python -m mainsmeter_tools.emulators.firmware

package.json: .venv/.installed
	$(BIN)/python -m mainsmeter_tools.packing.build

# The board's page.html, from its source in device/page.
page: .venv/.dev
	$(BIN)/python -m mainsmeter_tools.packing.page

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/.dev: .venv/.installed
	$(INSTALL) --editable ".[dev]"
	touch $@

# In a folder of their own, since they replace the standard library's types.
.venv/stubs: .venv/.installed
	$(INSTALL) --upgrade --target $@ "micropython-rp2-stubs==1.27.*"
	touch $@
