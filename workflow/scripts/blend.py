from mpset.pipeline.job import run
from mpset.pipeline.next_jobs import blend_forecasts

run(blend_forecasts, snakemake)
