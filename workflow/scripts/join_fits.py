from mpset.pipeline.forecast_jobs import join_fits
from mpset.pipeline.job import run

run(join_fits, snakemake)
