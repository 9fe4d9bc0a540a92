# Each target sets up its own environment, in .venv, from Python and a C compiler alone.
PYTHON ?= python3
VENV ?= .venv
STRESS_COUNT ?= 2000
# For reproduce: some tables, the folder of the KEEL sets, and other options. See its --help.
TABLES ?=
KEEL ?=
OPTIONS ?=
BIN := $(abspath $(VENV))/bin
BOUNDS := $(abspath $(VENV))/bounds
WHEEL := $(abspath $(VENV))/wheel
OLDEST := $(abspath $(VENV))/oldest
# The oldest Python that the package allows, if it is installed.
OLDEST_PYTHON ?= $(shell PYENV_VERSION=3.10 python3.10 -c "import sys; print(sys.executable)" \
	2> /dev/null || echo $(PYTHON))
# The number of processes for the tests and for stress, and a part of the tests for test-oldest.
JOBS ?= auto
TESTS ?=
PYTEST := -m pytest --quiet --numprocesses=$(JOBS) --dist=worksteal
SITE := import sysconfig; print(sysconfig.get_path('platlib'))
export PATH := $(BIN):$(PATH)

.PHONY: setup demo examples test test-long test-oldest test-bounds test-wheel test-reproduce
.PHONY: stress real-data reproduce reproduce-quick significance test-significance leverage
.PHONY: lint docs bench bench-quick additive quantiles rules test-rules solver pictures clean

setup: $(VENV)/.built

# An editable install, which recompiles a changed kernel on import.
$(VENV)/.built: pyproject.toml meson.build
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet "meson-python>=0.18" "Cython>=3.1" "scipy>=1.13" ninja
	$(BIN)/pip install --quiet --no-build-isolation -Cbuild-dir=$(VENV)/build --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.built
	$(BIN)/pip install --quiet --no-build-isolation -Cbuild-dir=$(VENV)/build --editable ".[$*]"
	touch $@

.PRECIOUS: $(VENV)/.with-%

demo: $(VENV)/.with-examples
	$(BIN)/python examples/wages.py
	$(BIN)/python examples/simulation.py

examples: $(VENV)/.with-test
	for example in examples/*.py; do $(BIN)/python -W error $$example || exit 1; done

# The tests run in parallel, so each process keeps to one BLAS thread.
test test-long test-oldest: export OPENBLAS_NUM_THREADS = 1

test: $(VENV)/.with-test
	$(BIN)/python $(PYTEST) -m "not long"

test-long: $(VENV)/.with-test
	$(BIN)/python $(PYTEST) -m long

# Build and test with each ">=" of the build, the package and its tests read as "==".
test-oldest:
	$(OLDEST_PYTHON) -m venv --clear $(OLDEST)
	sed '/^bench = /,$$d' pyproject.toml | grep -oE '[A-Za-z][][A-Za-z0-9-]*>=[0-9.]+' \
		| sed -E 's/(\[.*\])?>=/==/' | sort -u > $(OLDEST)/oldest.txt
	$(OLDEST)/bin/pip install --quiet -c $(OLDEST)/oldest.txt meson-python Cython scipy ninja
	PATH=$(OLDEST)/bin:$$PATH pip install --quiet -c $(OLDEST)/oldest.txt --no-build-isolation ".[test]"
	cd tests && $(OLDEST)/bin/python $(PYTEST) $(TESTS)

# The kernels' and the solver's tests again, on a build that checks every index. It gets an
# environment of its own, which borrows the other packages.
test-bounds: $(VENV)/.with-test
	$(PYTHON) -m venv --clear $(BOUNDS)
	$(BIN)/python -c "$(SITE)" > "$$($(BOUNDS)/bin/python -c "$(SITE)")/borrowed.pth"
	$(BOUNDS)/bin/pip install --quiet --no-build-isolation --no-deps --ignore-installed \
		-Csetup-args=-Dboundscheck=true .
	cd tests && RANKGL_BOUNDSCHECK=1 $(BOUNDS)/bin/python -m pytest --quiet \
		test_prox.py test_ssn.py inference/test_nodewise.py design/test_columns.py \
		solver/test_admm.py solver/test_certificate.py solver/test_newton.py \
		solver/test_simplex.py solver/test_small_paths.py \
		solver/test_wide_paths.py solver/test_pivot_paths.py solver/test_tall.py objective \
		--ignore objective/test_scores.py

# The committed source as a user gets it: an sdist, then a wheel, run outside the checkout.
test-wheel:
	$(PYTHON) -m venv --clear $(WHEEL)
	$(WHEEL)/bin/pip install --quiet build
	$(WHEEL)/bin/python -m build --outdir $(WHEEL)/dist . > $(WHEEL)/log || (cat $(WHEEL)/log; false)
	$(WHEEL)/bin/pip install --quiet $(WHEEL)/dist/*.whl
	cd / && $(WHEEL)/bin/python -W error $(CURDIR)/tests/promises/installed_fit.py
	$(WHEEL)/bin/pip install --quiet pytest hypothesis
	cd $(WHEEL) && bin/python $(CURDIR)/tests/promises/installed_kernels.py

# The import contract reads the source tree, which the editable install would hide from it.
lint: $(VENV)/.with-lint $(VENV)/.with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $$(find rankgl -name "*.pyx")
	$(BIN)/mypy
	MESONPY_EDITABLE_SKIP=$(abspath $(VENV))/build $(BIN)/lint-imports --no-cache --no-logo

docs: $(VENV)/.with-docs
	$(BIN)/mkdocs build

# asv keeps a description of the machine in the home folder, so it is given a home of its own.
ASV := cd benchmarks && export HOME=$(abspath $(VENV)) && asv machine --yes > /dev/null && asv
bench: $(VENV)/.with-bench
	$(ASV) run --python=same --show-stderr

# Every benchmark once, on its smallest cases.
DEAR := lasso-|group-wide|group-ar|40000|00000|large|tall|Ames|permeability|gasoline|eyedata|riboflavin|wheat
bench-quick: $(VENV)/.with-bench
	$(ASV) run --python=same --show-stderr --quick --bench '^(?!.*($(DEAR)))'

stress: $(VENV)/.with-test
	$(BIN)/python -m benchmarks.checks.stress --count $(STRESS_COUNT) $(filter-out --jobs=auto,--jobs=$(JOBS))

real-data: $(VENV)/.with-real-data
	$(BIN)/python -m benchmarks.real_data

additive: $(VENV)/.with-additive
	$(BIN)/python -m benchmarks.additive $(OPTIONS)

quantiles: $(VENV)/.with-quantiles
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.quantiles $(OPTIONS)

REPRODUCE = $(BIN)/python -m benchmarks.reproduce $(TABLES) $(if $(KEEL),--keel "$(KEEL)") $(OPTIONS)
reproduce: $(VENV)/.with-reproduce
	$(REPRODUCE)

reproduce-quick: $(VENV)/.with-reproduce
	$(REPRODUCE) --quick

test-reproduce: $(VENV)/.with-reproduce $(VENV)/.with-test
	$(BIN)/python -m pytest benchmarks/tests/test_reproduce.py

significance: $(VENV)/.with-significance
	$(BIN)/python -m benchmarks.significance $(OPTIONS)

test-significance: $(VENV)/.with-test
	$(BIN)/python -m pytest benchmarks/tests/test_significance.py

leverage: $(VENV)/.built
	$(BIN)/python -m benchmarks.validation.leverage $(OPTIONS)

rules: $(VENV)/.with-test
	$(BIN)/python -m benchmarks.rules $(OPTIONS)

test-rules: $(VENV)/.with-test
	$(BIN)/python -m pytest benchmarks/tests/test_rules.py benchmarks/tests/test_solver.py

solver: $(VENV)/.with-test
	$(BIN)/python -m benchmarks.solver $(OPTIONS)

# The manual's pictures. The quick start, the tutorial and the guide to predicting draw their own.
pictures: $(VENV)/.with-test
	$(BIN)/python examples/plots.py docs/images/plots.png
	cd docs/images && for page in index tutorial predicting; do \
		sed -n '/^```python/,/^```$$/{//!p;}' ../$$page.md | $(BIN)/python - || exit 1; done

clean:
	rm -rf $(VENV) build dist site
