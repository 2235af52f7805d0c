from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import draw_overview

run(draw_overview, snakemake)
