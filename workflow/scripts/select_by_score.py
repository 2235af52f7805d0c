from mpset.pipeline.job import run
from mpset.pipeline.selection_jobs import select_by_score

run(select_by_score, snakemake)
