# Snakemake applies this by itself. With it, the same command resumes a run that was killed.
keep-going: true
rerun-incomplete: true
show-failed-logs: true
# Snakemake's lock outlives a killed run. The workflow takes one that the system releases.
nolock: true
# Solving for the best batch of jobs takes longer than most of the jobs.
scheduler: greedy
