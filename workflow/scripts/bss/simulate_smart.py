import subsetsim as ss
from reproduction.replicates import result_row, run_batch

problem, m = getattr(ss.benchmarks, snakemake.wildcards.case)(), int(snakemake.wildcards.m)
run_batch(snakemake, "smart", lambda rng: result_row(ss.svm_subset_simulation(problem, m, rng=rng)))
