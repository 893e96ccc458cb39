# snakemake --profile profiles/slurm --config scale=paper. See docs/cluster.md.
__use_yte__: true
__definitions__:
  - from subprocess import getoutput

executor: slurm
jobs: 100  # submitted at a time
local-cores: 2  # for summaries, figures and tables
retries: 2  # each asks for more time and memory
keep-going: true
latency-wait: 120  # seconds for a file to show on a network disk

default-resources:
  # slurm_account: my_account
  # slurm_partition: my_partition
  mem_mb: 1000
  runtime: 10

# Short batches share a job, and take turns on its one core.
group-components:
  short: 12
resources:
  turn: 1

# On a site without accounting, sacct knows no job, and Snakemake would wait for ever.
slurm-status-command: ?"sacct" if "storage/slurmdbd" in getoutput("scontrol show config") else "squeue"
