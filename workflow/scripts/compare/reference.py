import pandas as pd

from reproduction.comparison.catalogue import Entry
from reproduction.comparison.loading import Case, case_of
from reproduction.comparison.references import reference_of
from reproduction.replicates import replicate_rng

settings, labels = snakemake.params, {"problem": snakemake.wildcards.problem}
case = case_of(Entry(**settings.problem))
if settings.given:
    case = Case(case.problem, settings.given)
rng = replicate_rng(settings.seed, {**labels, "purpose": "reference"}, 0)
found = reference_of(case, settings.size, 60 * settings.minutes, rng)
row = {**labels, "inputs": case.problem.dimension, **found._asdict()}
pd.DataFrame([row]).to_csv(snakemake.output[0], index=False)
