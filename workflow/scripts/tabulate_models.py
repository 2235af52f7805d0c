from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import tabulate_models

run(tabulate_models, snakemake)
