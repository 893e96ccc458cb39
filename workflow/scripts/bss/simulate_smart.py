from functools import partial

import subsetsim as ss
from reproduction.replicates import result_row, run_batch

problem, m = getattr(ss.benchmarks, snakemake.wildcards.case)(), int(snakemake.wildcards.m)
# Both papers ran FERUM, which does not check its result.
smart = partial(ss.svm_subset_simulation, problem, m, variant="ferum", audit=False)
run_batch(snakemake, "smart", lambda rng: result_row(smart(rng=rng)))
