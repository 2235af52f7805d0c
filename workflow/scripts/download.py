from mpset.pipeline.data_jobs import download
from mpset.pipeline.job import run

run(download, snakemake)
