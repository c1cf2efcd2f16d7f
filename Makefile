# Every target sets up what it needs in .venv; Python 3.10 or later and cargo must be on the PATH.
PYTHON ?= python3
PROFILE ?= release
VENV := $(CURDIR)/.venv
export PATH := $(VENV)/bin:$(PATH)
export VIRTUAL_ENV := $(VENV)
BIN := $(VENV)/bin
export SECATEUR_MINIZINC ?= $(CURDIR)/target/minizinc/minizinc

.PHONY: demo test test-python test-rust lint bench build dist clean

demo: build
	$(BIN)/secateur solve examples/data/workshop.txt -o target/workshop.png
	@echo "The Gantt chart is in target/workshop.png."

test test-rust test-python lint: PROFILE = checked

# With -j2, the two run side by side.
test: test-python test-rust

test-python: build .venv/test.stamp
	$(BIN)/python -m pytest

test-rust: build
	cargo test --profile $(PROFILE) --workspace --exclude secateur-bindings

lint: build .venv/test.stamp
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m mypy
	$(BIN)/python -m mypy.stubtest secateur._core --mypy-config-file pyproject.toml
	cargo fmt --all --check
	cargo clippy --workspace --all-targets -- -D warnings

# Select cases as in: make bench CASES=benches/test_scheduling.py
CASES ?= benches
bench: build .venv/bench.stamp minizinc
	$(BIN)/python -m pytest $(CASES) --benchmark-columns=min,rounds

build: .venv/plot.stamp
	env maturin develop --profile $(PROFILE)

dist: .venv/plot.stamp
	env maturin build --release --out dist
	env maturin sdist --out dist

# Debian's package holds both MiniZinc and Gecode. Without it, what needs them is skipped.
.PHONY: minizinc
minizinc:
	@command -v minizinc >/dev/null || (apt-get update -qq && apt-get install -y -qq minizinc) \
		|| echo "MiniZinc could not be installed, so its cases will be skipped."
	@test -x $(SECATEUR_MINIZINC) || .ci/current-minizinc target/minizinc \
		|| echo "The current MiniZinc could not be unpacked, so its cases will be skipped."

.venv/bin/python:
	$(PYTHON) -m venv .venv

# The tools install while the package builds, but never two sets at once.
.venv/test.stamp: .venv/plot.stamp

# Installs one of the extras of pyproject.toml, without building the package.
.venv/%.stamp: pyproject.toml | .venv/bin/python
	$(BIN)/python -m pip install -q "maturin>=1.9.4,<2" "tomli"
	$(BIN)/python -c "import tomli; p = tomli.load(open('pyproject.toml', 'rb'))['project']; \
		print(*p['dependencies'], *p['optional-dependencies']['$*'], sep='\n')" > .venv/$*.txt
	$(BIN)/python -m pip install -q -r .venv/$*.txt
	touch $@

clean:
	rm -rf .venv target dist python/secateur/_core.*.so
