PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.ready
SNAKEMAKE := $(BIN)/snakemake --cores $(CORES)

.PHONY: quick paper robustness publish audit test lint benchmark r lock

quick: $(READY)
	$(SNAKEMAKE) --configfile config/quick.yaml

paper: $(READY)
	$(SNAKEMAKE)

robustness: $(READY)
	$(SNAKEMAKE) robustness

publish: $(READY)
	$(SNAKEMAKE) all robustness
	$(BIN)/python -m mpset.auditing.publishing

# make audit RUN=results/paper compares your own run with the published one.
audit: $(READY)
	$(BIN)/mpset audit results/published $(if $(RUN),--compare "$(RUN)")

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint --config engine=python

benchmark: $(READY)
	$(BIN)/pip install --quiet -c requirements.txt -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/speed.py

r: $(READY)
	@command -v Rscript >/dev/null || { echo "Install R first (Debian: r-base-dev)."; exit 1; }
	$(BIN)/pip install --quiet -c requirements.txt -e ".[r]"
	Rscript workflow/scripts/install_r_packages.R

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
	    --extra paper --extra slurm --extra dev pyproject.toml -o requirements.txt

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mpset needs Python 3.11+")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	$(BIN)/pip install --quiet --no-deps -e .
	touch $@
