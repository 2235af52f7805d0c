from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import draw_frontier

run(draw_frontier, snakemake)
