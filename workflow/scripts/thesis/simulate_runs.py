"""Chapter 4. The setting is <case>-<method>-<m>."""

import subsetsim as ss
from reproduction.papers.thesis.methods import chapter_4_method
from reproduction.replicates import result_row, run_batch

case, name, m = snakemake.wildcards.setting.split("-")
problem, method = getattr(ss.benchmarks, case)(), chapter_4_method(name, case)
labels = {"case": case, "method": name, "m": m}
run_batch(snakemake, "thesis", lambda rng: labels | result_row(method(problem, int(m), rng=rng)))
