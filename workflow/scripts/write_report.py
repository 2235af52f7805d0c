from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import write_report

run(write_report, snakemake)
