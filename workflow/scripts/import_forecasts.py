from mpset.pipeline.data_jobs import import_forecasts
from mpset.pipeline.job import run

run(import_forecasts, snakemake)
