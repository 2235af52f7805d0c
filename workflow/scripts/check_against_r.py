from mpset.pipeline.job import run
from mpset.pipeline.selection_jobs import check_against_r

run(check_against_r, snakemake)
