PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
# A process more than there are cores, since some tests wait for a broker or a browser.
PYTEST := $(BIN)/pytest -n $$(($$(getconf _NPROCESSORS_ONLN) + 1)) --dist loadgroup
# Containers often set this, and then every process compiles all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-all lint firmware rp2350js package.json page

demo: .venv/.installed
	$(BIN)/mainsmeter demo

test: .venv/.dev
	$(PYTEST)

# Without firmware images, `test` is the fast suite. This adds the slow and the slowest tests.
test-slow: .venv/.dev
	$(BIN)/pytest -n auto --dist loadgroup --slow

# Everything. What cannot be downloaded is named, and its tests skip.
test-all:
	-$(MAKE) firmware
	$(MAKE) test-slow

lint: .venv/.dev .venv/stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy
	$(BIN)/mypy --config-file device/mypy.ini

# The official images that the emulator tests boot; without them those tests skip.
firmware: .venv/.dev
	$(BIN)/python -m mainsmeter_tools.emulators.firmware
	if command -v npm >/dev/null; then $(MAKE) rp2350js; fi

# The Pico 2's emulator. Pinned: its harness corrects this release.
rp2350js: .venv/.installed
	npm install --prefix .venv/rp2350js --ignore-scripts --no-package-lock --no-save \
		--no-audit --no-fund rp2350js@2.0.1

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
