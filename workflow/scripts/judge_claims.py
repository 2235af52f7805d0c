from mpset.pipeline.job import run
from mpset.pipeline.report_jobs import judge_claims

run(judge_claims, snakemake)
