PYTHON ?= python3
CORES ?= all
SCALE ?= laptop
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: install figures test test-generic lint

install: .venv/.installed

figures: install
	snakemake --cores $(CORES) --config scale=$(SCALE)

test: install
	pytest -n auto --dist worksteal

test-generic: install
	NUMBA_CPU_NAME=generic OPENBLAS_CORETYPE=Nehalem \
	NPY_DISABLE_CPU_FEATURES="X86_V3 X86_V4 AVX512_ICL AVX512_SPR" $(MAKE) test

lint: install
	ruff check .
	ruff format --check .
	mypy
	lint-imports --no-cache --no-logo
	snakefmt --check Snakefile workflow
	snakemake --lint

.uv/bin/uv:
	$(PYTHON) -m venv .uv
	.uv/bin/python -m pip install --quiet "uv>=0.9"

.venv/.installed: pyproject.toml uv.lock | .uv/bin/uv
	.uv/bin/uv sync --frozen --inexact --all-extras --python .uv/bin/python
	touch $@
