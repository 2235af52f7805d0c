from mpset.pipeline.forecast_jobs import fit
from mpset.pipeline.job import run

run(fit, snakemake)
