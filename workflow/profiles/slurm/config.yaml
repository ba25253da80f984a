# snakemake --profile workflow/profiles/slurm
# Add your cluster's slurm_account and slurm_partition under default-resources.
# The heavy rules work out their own memory and time from the grid; the light ones run locally.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
rerun-incomplete: true
default-resources:
  mem_mb: 1000
  runtime: 10
