PYTHON ?= python3
BIN := .venv/bin
PACKAGING := build/packaging
COMPILED := $(filter-out build/%,$(wildcard */*.pxd */*/*.pxd */*/*/*.pxd))
SOURCES := setup.py $(COMPILED) $(wildcard $(COMPILED:.pxd=.py))
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --disable-pip-version-check

.PHONY: run demo test lint bench loadtest kills failovers fix-kills checked fuzz wheel build clean

run: build
	$(BIN)/pricetime serve --data data $(ARGS)

demo: build .venv/web.extra
	$(BIN)/pricetime demo

# The tests start hundreds of processes, and without cached bytecode each compiles NumPy again.
test: build .venv/test.extra
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 4 -q

lint: build .venv/test.extra .venv/lint.extra
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p pricetime
	$(BIN)/lint-imports

bench: build .venv/loadtest.extra .venv/cluster.extra
	$(BIN)/python -m loadtest.bench $(ARGS)

loadtest: build .venv/loadtest.extra
	$(BIN)/locust -f loadtest/locustfile.py --headless --only-summary -u 50 -r 50 -t 30s $(ARGS)

kills: build
	$(BIN)/python -m loadtest.kills --kills 200 $(ARGS)

failovers: build .venv/cluster.extra
	$(BIN)/python -m loadtest.failovers --rounds 20 $(ARGS)

fix-kills: build .venv/test.extra
	$(BIN)/python -m loadtest.fix_kills --kills 50 $(ARGS)

# A second build, in which any access out of bounds ends the process.
checked: build
	PRICETIME_CHECKED=1 $(BIN)/python setup.py --quiet build --build-base build/checked \
	    --build-lib build/checked/lib

# ROUNDS=100 runs longer.
fuzz: checked .venv/test.extra
	LD_PRELOAD=$$($(CC) -print-file-name=libasan.so) ASAN_OPTIONS=detect_leaks=0 \
	    PYTHONPATH=$(CURDIR)/build/checked/lib PRICETIME_CHECKED=1 FUZZ_ROUNDS=$(or $(ROUNDS),1) \
	    $(BIN)/pytest -n 2 -q --timeout 0 -k test_fuzz

# The wheel is built from the sdist, which shows that nothing is missing from that.
wheel: $(PACKAGING)/installed
	rm -rf dist build/unrepaired
	$(PACKAGING)/bin/pyproject-build --outdir build/unrepaired
	PATH="$(CURDIR)/$(PACKAGING)/bin:$$PATH" auditwheel repair --strip -w dist build/unrepaired/*.whl
	mv build/unrepaired/*.tar.gz dist

build: .venv/compiled

clean:
	rm -rf build dist *.egg-info .venv/compiled
	rm -f */*.so */*/*.so */*/*/*.so

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(INSTALL) "setuptools>=77" "Cython>=3.1"
	$(INSTALL) --no-build-isolation --editable .
	touch $@ .venv/compiled

# The install has just compiled everything the first time, so the recipe looks again.
.venv/compiled: $(SOURCES) | .venv/installed
	@test -e $@ && test -z "$$(find $(SOURCES) -newer $@)" \
	    || $(BIN)/python setup.py --quiet build_ext --inplace
	touch $@

$(PACKAGING)/installed:
	$(PYTHON) -m venv $(PACKAGING)
	$(PACKAGING)/bin/pip install --quiet --disable-pip-version-check auditwheel build patchelf
	touch $@

# One pip at a time.
.venv/lint.extra: | .venv/test.extra

.venv/%.extra: .venv/installed
	$(INSTALL) $$($(BIN)/python -c 'import tomllib; \
	    extras = tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]; \
	    print(*extras["$*"])')
	touch $@
