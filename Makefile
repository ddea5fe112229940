PYTHON ?= python3
BIN := .venv/bin
COMPILED := $(wildcard */*.pxd */*/*.pxd)
SOURCES := setup.py $(COMPILED) $(wildcard $(COMPILED:.pxd=.py))
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run demo test lint bench loadtest kills failovers fuzz build clean

run: build
	$(BIN)/pricetime serve --data data $(ARGS)

demo: build .venv/web.extra
	$(BIN)/pricetime demo

test: build .venv/test.extra
	$(BIN)/pytest -n 2 -q

lint: build .venv/test.extra .venv/lint.extra
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p pricetime
	$(BIN)/lint-imports

bench: build .venv/loadtest.extra
	$(BIN)/python -m loadtest.bench $(ARGS)

build: .venv/compiled

clean:
	rm -rf build dist *.egg-info .venv/compiled
	rm -f */*.so */*/*.so

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) "setuptools>=77" "Cython>=3.1"
	$(INSTALL) --no-build-isolation --editable .
	touch $@ .venv/compiled

.venv/compiled: .venv/installed $(SOURCES)
	$(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

.venv/%.extra: .venv/installed
	$(INSTALL) $$($(BIN)/python -c 'import tomllib; \
	    extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]; \
	    print(*extras["$*"])')
	touch $@
