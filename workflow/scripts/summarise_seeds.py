from mpset.pipeline.job import run
from mpset.pipeline.robustness import summarise_seeds

run(summarise_seeds, snakemake)
