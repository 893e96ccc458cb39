# snakemake --profile profiles/slurm --config scale=paper. See docs/cluster.md.
__use_yte__: true
__definitions__:
  - |
    import asyncio
    from subprocess import getoutput

    import snakemake_executor_plugin_slurm as plugin

    accounting = "storage/slurmdbd" in getoutput("scontrol show config")
    if not accounting:
        # Only squeue knows a job, and only for MinJobAge after its end (0 is for ever). The plugin
        # waits for ever for a job that it missed, and has no setting for either change below.
        age = plugin.get_min_job_age() or float("inf")

        # Its pause between two checks would grow to 180 s.
        async def sleep(self):
            await asyncio.sleep(min(self.next_seconds_between_status_checks, age / 3))

        plugin.Executor.sleep = sleep
        # Where MinJobAge is low or 0, it would turn to sacct.
        plugin.is_query_tool_available = lambda tool: tool != "sacct"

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

slurm-status-command: ?"sacct" if accounting else "squeue"
