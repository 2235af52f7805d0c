from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import draw_comparison

run(draw_comparison, snakemake)
