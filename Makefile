PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
READY := .venv/.ready
INSTALLER ?= $(BIN)/pip install --quiet
# FULL_LOG=1 shows Snakemake's own log. OPTIONS go to Snakemake, as in OPTIONS=--dry-run.
FLAGS := --cores $(CORES) $(if $(FULL_LOG),--full-log) $(OPTIONS)
RECORDS := workflow/records/Snakefile

.PHONY: quick paper robustness publish records audit test lint benchmark install r lock

quick: $(READY)
	@$(BIN)/mpset run config/quick.yaml $(FLAGS)

paper: $(READY)
	@$(BIN)/mpset run config/config.yaml $(FLAGS)

robustness: $(READY)
	@$(BIN)/mpset run config/config.yaml $(FLAGS) -- robustness

publish: $(READY)
	@$(BIN)/mpset run config/config.yaml --cores $(CORES) $(if $(FULL_LOG),--full-log) -- all robustness
	$(BIN)/python -m mpset.auditing.publishing

records: $(READY)
	@$(BIN)/python -m mpset.commands.workflow records --snakefile $(RECORDS) $(FLAGS)

# make audit RUN=results/paper compares your own run with the published one.
audit: $(READY)
	$(BIN)/mpset audit results/published $(if $(RUN),--compare "$(RUN)")

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint --config engine=python
	$(BIN)/snakemake --lint --snakefile $(RECORDS)

benchmark: $(READY)
	$(INSTALLER) -c requirements.txt -r benchmarks/requirements.txt
	$(BIN)/python benchmarks/speed.py

install: $(READY)

r: $(READY)
	@$(BIN)/python -m mpset.forecasting.r_install

# Keeps the present pins wherever pyproject.toml allows them.
lock: $(READY)
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
	    --extra paper --extra slurm --extra dev pyproject.toml -o requirements.txt

$(READY): requirements.txt pyproject.toml
	@$(or $(wildcard $(BIN)/python),$(PYTHON)) scripts/check_system.py
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@echo "Installing the locked packages into .venv. The first time, this takes a few minutes."
	@$(INSTALLER) -r requirements.txt
	@$(INSTALLER) --no-deps -e .
	@touch $@
