from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import draw_series

run(draw_series, snakemake)
