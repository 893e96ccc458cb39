from contextlib import closing

from reproduction.comparison.catalogue import Entry
from reproduction.comparison.loading import case_of
from reproduction.comparison.trials import Trials
from reproduction.replicates import run_batch

problem = case_of(Entry(**snakemake.params.problem)).problem
method, budget = Entry(**snakemake.params.method), int(snakemake.wildcards.budget)
with closing(Trials(method, problem, budget, 60 * snakemake.params.minutes)) as trials:
    run_batch(snakemake, "compare", trials)
