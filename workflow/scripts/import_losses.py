from mpset.pipeline.data_jobs import import_losses
from mpset.pipeline.job import run

run(import_losses, snakemake)
