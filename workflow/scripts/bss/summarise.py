import pandas as pd

from reproduction.analysis.summaries import accuracy, averages, read_batches
from reproduction.papers.bss.formulas import charged_evaluations

references = pd.read_csv(snakemake.input.references, index_col="case")
runs = read_batches(snakemake.input.batches, snakemake.params.runs)
runs["n_final"] = runs.stage_evaluations.str.split().str[-1].astype(int)
runs["n_intermediate"] = runs.n_evaluations - runs.n_initial - runs.n_final
runs["n_charged"] = charged_evaluations(runs.m, runs.n_stages).where(
    runs.method == "subset", runs.n_evaluations
)
runs.to_csv(snakemake.output.runs, index=False)

COUNTS = ("n_evaluations", "n_charged", "n_initial", "n_intermediate", "n_final", "n_stages")
summary = [
    {
        "method": method,
        "case": case,
        "m": m,
        **accuracy(group, references.reference[case], references.reference_se[case]),
        **averages(group, *COUNTS, "cpu_seconds"),
        "median_cpu_seconds": group.cpu_seconds.median(),
    }
    for (method, case, m), group in runs.groupby(["method", "case", "m"])
]
pd.DataFrame(summary).to_csv(snakemake.output.summary, index=False)
