from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import draw_procedure

run(draw_procedure, snakemake)
