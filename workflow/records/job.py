"""Each rule calls the function that has its name."""

from mpset.pipeline.job import run
from mpset.pipeline.records import jobs

run(getattr(jobs, snakemake.rule), snakemake)  # noqa: F821
