from mpset.pipeline.job import run
from mpset.pipeline.selection_jobs import trace_frontier

run(trace_frontier, snakemake)
