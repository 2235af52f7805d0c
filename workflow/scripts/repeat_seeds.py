from mpset.pipeline.job import run
from mpset.pipeline.robustness import repeat_seeds

run(repeat_seeds, snakemake)
