from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import draw_selectors

run(draw_selectors, snakemake)
