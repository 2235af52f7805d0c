# snakemake --profile workflow/profiles/slurm
# Each rule states its own threads, memory and time. Name a partition or an account with
# --default-resources slurm_partition=NAME slurm_account=NAME.
executor: slurm
jobs: 64
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
