from mpset.pipeline.data_jobs import check_sizes
from mpset.pipeline.job import run

run(check_sizes, snakemake)
