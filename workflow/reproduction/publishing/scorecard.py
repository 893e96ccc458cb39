"""Shows a paper's scorecard as a page, and joins them all as CSV and as Markdown."""

import csv
import io
from collections import Counter
from pathlib import Path

from reproduction.publishing.captions import TITLES
from reproduction.publishing.tables import Rows, html_page, markdown, with_error

COLUMNS = ("paper", "item", "published", "reproduced", "standard_error", "runs", "verdict", "note")

RULE = [
    "Each number that a paper prints stands beside ours ± its standard error.",
    "A number differs if the gap exceeds half a unit of the last printed digit, plus three "
    "standard errors of the difference. The paper's standard error follows from its printed "
    "spread, or else is taken to be ours, scaled to its number of runs. Student's t at the same "
    "level, 99.73%, stands in for the three.",
    "It agrees if the gap does not, and three of our standard errors are within half the published "
    "value.",
    "It is inconclusive if ours is noisier than that, has its error from fewer than 10 runs, was "
    "not run at this scale, or is not judged. Run times depend on the machine, and are never "
    "judged.",
]


def write_scorecard_page(path: Path) -> None:
    """Beside a paper's scorecard.csv."""
    rows = _read(path)
    page = html_page(TITLES[rows[0]["paper"]], [*RULE, _tally(rows)], _shown(rows))
    path.with_suffix(".html").write_text(page, encoding="utf-8")


def merge_scorecards(folder: Path, title: str | None = None) -> None:
    """Merge those that exist. A file that would not change is left untouched."""
    merged = io.StringIO()
    writer = csv.DictWriter(merged, COLUMNS, lineterminator="\n")
    writer.writeheader()
    sections = []
    for paper, heading in TITLES.items():
        path = folder / paper / "scorecard.csv"
        if path.exists():
            rows = _read(path)
            writer.writerows(rows)
            sections += [f"## {heading}", _tally(rows), markdown(_shown(rows)).rstrip()]
    if sections:
        title = title or f"Scorecard, at the {folder.name} scale"
        page = "\n\n".join([f"# {title}", *RULE, *sections]) + "\n"
        for name, text in (("scorecard.csv", merged.getvalue()), ("scorecard.md", page)):
            path = folder / name
            if not path.exists() or path.read_text(encoding="utf-8") != text:
                path.write_text(text, encoding="utf-8")


def _read(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def _tally(rows: list[dict[str, str]]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    return ", ".join(f"{name}: {counts[name]}" for name in ("agrees", "differs", "inconclusive"))


def _shown(rows: list[dict[str, str]]) -> Rows:
    return [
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
