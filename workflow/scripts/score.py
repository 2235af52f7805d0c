from mpset.pipeline.forecast_jobs import score
from mpset.pipeline.job import run

run(score, snakemake)
