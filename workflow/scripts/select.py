from mpset.pipeline.job import run
from mpset.pipeline.selection_jobs import select

run(select, snakemake)
