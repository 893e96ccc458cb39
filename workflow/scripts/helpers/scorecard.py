"""Joins the papers' scorecards into one, as CSV and as Markdown."""

import csv
import io
from collections import Counter
from pathlib import Path

from helpers.tables import markdown, with_error

PAPERS = {
    "bss": "Bayesian subset simulation (Bect, Li and Vazquez, 2016)",
    "multilevel": "Adaptive multilevel subset simulation (Elfverson et al., 2024)",
    "thesis": "Sequential design of experiments to estimate a probability of failure (Li, 2012)",
}
COLUMNS = ("paper", "item", "published", "reproduced", "standard_error", "runs", "verdict", "note")

RULE = """\
Each number that a paper prints stands beside ours ± its standard error.

- **differs**: the gap exceeds half a unit of the last printed digit, plus three standard errors of
  the difference. The paper's standard error is taken to be ours, scaled to its number of runs.
  Student's t at the same level, 99.73%, stands in for the three.
- **agrees**: it does not, and three of our standard errors are within half the published value.
- **inconclusive**: ours is noisier than that, has its error from fewer than 10 runs, was not run at
  this scale, or is not judged. Run times depend on the machine, and are never judged.
"""


def merge_scorecards(folder: Path) -> None:
    """Merge those that exist. A file that would not change is left untouched."""
    merged = io.StringIO()
    writer = csv.DictWriter(merged, COLUMNS, lineterminator="\n")
    writer.writeheader()
    sections = []
    for paper, title in PAPERS.items():
        path = folder / paper / "scorecard.csv"
        if path.exists():
            rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
            writer.writerows(rows)
            sections.append(_section(title, rows))
    if sections:
        page = "\n".join([f"# Scorecard, at the {folder.name} scale\n", RULE, *sections])
        for name, text in (("scorecard.csv", merged.getvalue()), ("scorecard.md", page)):
            path = folder / name
            if not path.exists() or path.read_text(encoding="utf-8") != text:
                path.write_text(text, encoding="utf-8")


def _section(title: str, rows: list[dict[str, str]]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    tally = ", ".join(f"{name}: {counts[name]}" for name in ("agrees", "differs", "inconclusive"))
    shown = [
        {
            "Item": row["item"],
            "Published": row["published"],
            "Reproduced": with_error(
                float(row["reproduced"] or "nan"), float(row["standard_error"] or "nan")
            ),
            "Runs": row["runs"],
            "Verdict": row["verdict"],
            "Note": row["note"],
        }
        for row in rows
    ]
    return f"## {title}\n\n{tally}\n\n{markdown(shown)}"
