from functools import partial

import subsetsim as ss
from reproduction.replicates import result_row, run_batch

problem = getattr(ss.benchmarks, snakemake.wildcards.case)()
m = int(snakemake.wildcards.m)
method = {
    "bss": ss.bayesian_subset_simulation,
    "subset": partial(ss.subset_simulation, move="random_walk"),
}[snakemake.wildcards.method]

method(problem, m=200, rng=0)  # loads the compiled code before anything is timed
run_batch(snakemake, "bss", lambda rng: result_row(method(problem, m=m, rng=rng)))
