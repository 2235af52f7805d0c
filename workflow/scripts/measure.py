from mpset.pipeline.job import run
from mpset.pipeline.selection_jobs import measure

run(measure, snakemake)
