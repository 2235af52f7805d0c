from mpset.pipeline.data_jobs import make_series
from mpset.pipeline.job import run

run(make_series, snakemake)
