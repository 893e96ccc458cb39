import subsetsim as ss
from reproduction.replicates import result_row, run_batch

problem = getattr(ss.benchmarks, snakemake.wildcards.case)()
target = float(snakemake.wildcards.target)
run_batch(snakemake, "bss", lambda rng: result_row(ss.estimate(problem, target, rng=rng)))
