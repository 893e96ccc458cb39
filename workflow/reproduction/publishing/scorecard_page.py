"""Shows a paper's scorecard as a page, and joins them all as CSV and as Markdown."""

from collections import Counter
from pathlib import Path

from reproduction.publishing import words
from reproduction.publishing.captions import SHORT_TITLES, TITLES
from reproduction.publishing.pages import (
    Block,
    Bullets,
    Heading,
    Record,
    Table,
    as_csv,
    as_document,
    as_markdown,
    read_records,
    write_if_changed,
)
from reproduction.publishing.tables import with_error

_LINES_OF_THE_SUMMARY = [
    ("agrees", ""),
    *(("differs", reason) for reason in (*words.KINDS_OF_CAUSE, words.NO_CAUSE)),
    ("inconclusive", words.TOO_NOISY),
    ("inconclusive", words.NOT_RUN_HERE),
    ("inconclusive", words.NOT_COMPARABLE),
    ("inconclusive", words.CANNOT_FAIL),
]
_RULE: list[Block] = [
    "Each printed result stands beside ours ± its standard error. The test makes one number of the "
    "two, such as ours over theirs, whose 95% interval holds the noise of both.",
    Bullets(
        [
            "A row agrees if that interval lies within the margin.",
            "It differs if the number lies outside the margin, and its 99.7% interval rules out "
            "equality.",
            "A single printed run agrees if it lies in the 95% interval for our next run, and "
            "differs if it lies outside the 99.7% interval.",
            "Any other row is inconclusive, for the reason that it gives.",
        ]
    ),
    "Runs that did not converge are counted, and kept. docs/claims.md has the rules in full.",
]
_OLDER_RULE = "These rows were judged without margins: to agree means only to show no difference."


def write_scorecard_page(path: Path) -> None:
    """Beside a paper's scorecard.csv."""
    rows = read_records(path)
    paper = rows[0]["paper"]
    blocks = [Heading(2, TITLES[paper]), *_summary({paper: rows}), *_RULE, _table(rows)]
    path.with_suffix(".html").write_text(as_document(TITLES[paper], blocks), encoding="utf-8")


def merge_scorecards(folder: Path, title: str | None = None) -> None:
    """Of the papers that have one."""
    files = {paper: folder / paper / "scorecard.csv" for paper in TITLES}
    papers = {paper: read_records(file) for paper, file in files.items() if file.exists()}
    if not papers:
        return
    title = title or f"Scorecard, at the {folder.name} scale"
    blocks = [Heading(1, title), *_summary(papers), *_RULE]
    for paper, rows in papers.items():
        older = [] if "reason" in rows[0] else [_OLDER_RULE]
        blocks += [Heading(2, TITLES[paper]), *older, _table(rows)]
    merged = (row for rows in papers.values() for row in rows)
    write_if_changed(folder / "scorecard.csv", as_csv(merged, words.SCORECARD_COLUMNS))
    write_if_changed(folder / "scorecard.md", as_markdown(blocks))


def _summary(papers: dict[str, list[Record]]) -> list[Block]:
    everything = [row for rows in papers.values() for row in rows]
    columns = {SHORT_TITLES[paper]: rows for paper, rows in papers.items()}
    if len(papers) > 1:
        columns["All"] = everything
    counts = {name: Counter(map(_outcome, rows)) for name, rows in columns.items()}
    total = Counter(map(_outcome, everything))
    table = [
        {"Verdict": verdict, "Reason": reason}
        | {name: count[verdict, reason] for name, count in counts.items()}
        for verdict, reason in dict.fromkeys([*_LINES_OF_THE_SUMMARY, *total])
    ]
    verdicts = Counter(row["verdict"] for row in everything)
    unconverged = sum(int(row.get("unconverged") or 0) > 0 for row in everything)
    return [
        f"Of {len(everything)} rows, {verdicts['agrees']} agree, {verdicts['differs']} differ and "
        f"{verdicts['inconclusive']} are inconclusive. Rows that differ with no cause: "
        f"{total['differs', words.NO_CAUSE]}. Rows that hold unconverged runs: {unconverged}.",
        Table(table),
    ]


def _outcome(row: Record) -> tuple[str, str]:
    if "reason" in row or row["verdict"] == "agrees":
        return row["verdict"], row.get("reason", "")
    unexplained = row["verdict"] == "differs" and not row["note"]
    return row["verdict"], words.NO_CAUSE if unexplained else "judged without margins"


def _table(rows: list[Record]) -> Table:
    return Table(
        [
            {
                "Item": row["item"],
                "Published": row["published"],
                "Reproduced": with_error(
                    float(row["reproduced"] or "nan"), float(row["standard_error"] or "nan")
                ),
                "Runs": runs_of(row),
                "Test": row.get("test", ""),
                "Interval": interval_of(row),
                "Margin": row.get("margin", ""),
                "Verdict": row["verdict"],
                "Reason": row.get("reason", ""),
                "Note": row["note"],
            }
            for row in rows
        ]
    )


def runs_of(row: Record) -> str:
    if row["runs"] == "0":
        return "–"
    if unconverged := int(row.get("unconverged") or 0):
        return f"{row['runs']} ({unconverged} unconverged over all experiments)"
    return row["runs"]


def interval_of(row: Record) -> str:
    if not row.get("low"):
        return ""
    low, high = float(row["low"]), float(row["high"])
    if low == high:
        return f"{low:.4g}"
    ends = with_error(low), with_error(high)
    return " to ".join(ends if ends[0] != ends[1] else (row["low"], row["high"]))
