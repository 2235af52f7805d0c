from mpset.pipeline.forecast_jobs import score_criterion
from mpset.pipeline.job import run

run(score_criterion, snakemake)
