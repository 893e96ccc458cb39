from pathlib import Path

import pandas as pd

from reproduction.comparison.page import TITLE, comparison_blocks, failures
from reproduction.publishing.pages import as_document, as_markdown

runs, *tables = (pd.read_csv(snakemake.input[it]) for it in ("runs", "summary", "references"))
blocks = comparison_blocks(runs, *tables, snakemake.params.problems)
Path(snakemake.output.markdown).write_text(as_markdown(blocks), encoding="utf-8")
Path(snakemake.output.html).write_text(as_document(TITLE, blocks), encoding="utf-8")

for row in failures(runs):
    print(f"{row['Method']}: {row['Runs']} runs {row['Outcome']}. The first: {row['The first']}")
print(f"The comparison is in {snakemake.output.html}")
