from pathlib import Path

import pandas as pd

from reproduction.comparison.page import TITLE, comparison_blocks
from reproduction.publishing.pages import as_document, as_markdown

runs, *tables = (pd.read_csv(snakemake.input[it]) for it in ("runs", "summary", "references"))
blocks = comparison_blocks(runs, *tables, snakemake.params.problems)
Path(snakemake.output.markdown).write_text(as_markdown(blocks), encoding="utf-8")
Path(snakemake.output.html).write_text(as_document(TITLE, blocks), encoding="utf-8")

lost = runs[~runs.outcome.isin(["answered", "no_answer"])]
for (method, outcome), own in lost.groupby(["method", "outcome"], sort=False):
    print(f"{method}: {len(own)} runs {outcome.replace('_', ' ')}. The first: {own.note.iloc[0]}")
print(f"The comparison is in {snakemake.output.html}")
