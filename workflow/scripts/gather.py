from mpset.pipeline.job import run
from mpset.pipeline.selection_jobs import gather

run(gather, snakemake)
