"""The one run of Figure 2 and Table 5."""

import json
from pathlib import Path

import subsetsim as ss
from reproduction.papers.bss.formulas import ILLUSTRATION_SIZE
from reproduction.replicates import replicate_rng

rng = replicate_rng(snakemake.params.seed, {"paper": "bss", "purpose": "illustration"}, 0)
result = ss.bayesian_subset_simulation(ss.benchmarks.four_branch(), m=ILLUSTRATION_SIZE, rng=rng)
Path(snakemake.output[0]).write_text(json.dumps(result.to_dict()), encoding="utf-8")
