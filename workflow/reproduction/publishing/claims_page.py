"""The page of claims, which opens a scale's folder, the report and the gallery."""

import html
import json
from collections import Counter
from pathlib import Path
from urllib.parse import quote

from reproduction.publishing.captions import SHORT_TITLES, TITLES, captions
from reproduction.publishing.pages import (
    Block,
    Bullets,
    Heading,
    Paragraph,
    Record,
    Table,
    as_csv,
    as_document,
    as_html,
    as_markdown,
    read_records,
    write_if_changed,
)
from reproduction.publishing.provenance import read_provenance
from reproduction.publishing.scorecard_page import interval_of, runs_of
from reproduction.publishing.tables import Link, with_error
from reproduction.publishing.words import CLAIM_COLUMNS, CLAIM_VERDICTS, FEW_RUNS, OPEN_SETTING

_RULE = (
    "A claim holds if our 95% interval lies within its margin, and fails if it lies wholly "
    "outside. Otherwise it is undecided. A claim of several cases must hold in all, and the worst "
    "is shown. Where its source leaves a setting open, it is judged under each reading, and holds "
    "or fails only if it does so under all."
)
_LEFT_OUT = (
    "A reading that breaks the source's own assumptions is left out: it never counts against a "
    "claim. The authors may have used it unawares, so a claim that holds under it does not fail."
)
_SMOKE = (
    "This scale only tests the workflow: its runs are too few and too small to judge a paper by."
)
_REVISION = (
    "The 2017 revision of the BSS paper draws the same conclusions as the 2016 text, so these "
    "claims stand for both. It adds Remark SM3: the step Δσ = log 2, by which the moves adapt in "
    "its experiments, is too small as a general default, and the authors' program takes a larger "
    "one. It also says more exactly how its subset simulation differs from Au and Beck's. Our copy "
    "lacks its formulas and most of its numbers; Table SM1, which it has, is unchanged."
)
# The report holds its files as data, by their paths. One that it lacks is opened from the disk.
_SHOW_IN_REPORT = (
    "const path = this.dataset.path; if (!(path in results)) return true; "
    "app.setView({content: path.endsWith('png') ? 'img' : 'html', "
    "contentPath: results[path].data_uri}); return false"
)


def merge_claims(folder: Path) -> bool:
    """Of the papers that have them. Returns whether any has."""
    rows = [row for rows in claims_by_paper(folder).values() for row in rows]
    if rows:
        write_if_changed(folder / "claims.csv", as_csv(rows, CLAIM_COLUMNS))
    return bool(rows)


def write_claims_pages(folder: Path, for_report: Path) -> None:
    def report_anchor(link: Link) -> str:
        path = (folder / link.path).as_posix()
        attributes = f'href="{quote(path)}" data-path="{html.escape(path)}"'
        return f'<a {attributes} onclick="{_SHOW_IN_REPORT}">{html.escape(link.text)}</a>'

    if merge_claims(folder):
        title = f"What reproduces, at the {folder.name} scale"
        write_if_changed(folder / "README.md", as_markdown(claims_blocks(folder, "md", title)))
        blocks = claims_blocks(folder, "html", title)
        write_if_changed(folder / "claims.html", as_document(title, blocks))
        write_if_changed(for_report, as_html(blocks, report_anchor))


def claims_blocks(
    folder: Path, suffix: str, title: str = "What reproduces", level: int = 1
) -> list[Block]:
    """`suffix` is that of the tables and scorecards to link to."""
    papers = claims_by_paper(folder)
    everything = [row for rows in papers.values() for row in rows]
    blocks: list[Block] = [Heading(level, title)]
    if everything:
        blocks += [count_of(everything), *[_SMOKE] * (folder.name == "smoke")]
        blocks += [*_from_the_store(folder), _RULE]
    if absent := [SHORT_TITLES[paper] for paper in TITLES if paper not in papers]:
        blocks.append(f"No claims have been computed here for: {', '.join(absent)}.")
    if suffix == "md":
        scorecard = Link("scorecard", "scorecard.md")
        blocks.append(Paragraph(["The ", scorecard, " holds each printed number against ours."]))
    for paper, rows in papers.items():
        blocks += [Heading(level + 1, TITLES[paper]), *_section(paper, rows, suffix)]
    if everything:
        blocks += [Heading(level + 1, "How each claim is tested"), _tests(everything)]
    if readings := _readings(everything):
        blocks += [Heading(level + 1, "The verdict under each reading"), _LEFT_OUT, *readings]
    return blocks


def claims_by_paper(folder: Path) -> dict[str, list[Record]]:
    """Each row gains a label, such as B3, by which the page refers to it."""
    files = {paper: folder / paper / "claims.csv" for paper in TITLES}
    return {
        paper: [
            row | {"label": f"{paper[0].upper()}{number}"}
            for number, row in enumerate(read_records(file), start=1)
        ]
        for paper, file in files.items()
        if file.exists()
    }


def count_of(rows: list[Record]) -> str:
    counts = Counter(row["verdict"] for row in rows)
    holds, fails, undecided = (counts[verdict] for verdict in CLAIM_VERDICTS)
    n_open = sum(row.get("undecided_by") == OPEN_SETTING for row in rows)
    apart = (
        f" Of those, {n_open} depend{'s' * (n_open == 1)} on a setting that is not printed, and "
        f"{undecided - n_open} lack{'s' * (undecided - n_open == 1)} runs."
    )
    return (
        f"Of {len(rows)} claims, {holds} hold{'s' * (holds == 1)}, {fails} "
        f"fail{'s' * (fails == 1)} and {undecided} {'is' if undecided == 1 else 'are'} undecided."
    ) + apart * bool(n_open)


def verdict_in_words(row: Record) -> str:
    """A row of an earlier version has none of the columns that are looked up with `get`."""
    why = {
        OPEN_SETTING: ": it depends on a setting that is not printed",
        FEW_RUNS: ": too few runs",
    }
    late = " (test chosen after the results were seen)" * bool(row.get("hindsight"))
    return row["verdict"] + why.get(row.get("undecided_by", ""), "") + late


def _from_the_store(folder: Path) -> list[str]:
    """So that stored replicates never pass for a new run."""
    files = sorted(folder.glob("*/provenance.json"))
    records = {it.parent.name: read_provenance(it) for it in files}
    parts = [(paper, *it) for paper, record in records.items() for it in record["parts"].items()]
    stored = [(paper, name, part) for paper, name, part in parts if "stored" in part]
    if not stored:
        return []
    papers = dict.fromkeys(SHORT_TITLES[paper] for paper, _, _ in stored)
    dates = sorted({it["date"] for *_, part in stored for it in part["stored"]})
    said = (
        f"Nothing was simulated for this page's results on: {', '.join(papers)}. They are drawn "
        f"from replicates that were stored on {', '.join(dates)}. Each paper's provenance.json has "
        "their commits."
    )
    if short := dict.fromkeys(name for _, name, part in stored if part["runs_lacking"]):
        said += f" The store has fewer runs than this scale asks of: {', '.join(short)}."
    return [said]


def _section(paper: str, rows: list[Record], suffix: str) -> list[Block]:
    blocks: list[Block] = [Table([_line(row, suffix) for row in rows])]
    causes = [f"{row['label']}, {row['verdict']}. {row['cause']}" for row in rows if row["cause"]]
    causes += [
        f"{row['label']}: its test was chosen after the results were seen. {row['hindsight']}"
        for row in rows
        if row.get("hindsight")
    ]
    if causes:
        blocks.append(Bullets(causes))
    if paper == "bss":
        blocks.append(_REVISION)
    if suffix == "html":
        scorecard = Link("scorecard", f"{paper}/scorecard.html")
        blocks.append(Paragraph(["Its ", scorecard, " holds each printed number against ours."]))
    return blocks


def _line(row: Record, suffix: str) -> dict[str, str | Link]:
    paper, name = row["paper"], row["figure"]
    caption = captions()[paper].get(name)  # an older copy may show a figure that has since gone
    path = f"{paper}/{name}.{'png' if name.startswith('fig') else suffix}"
    case = row["case"]
    if case and row["verdict"] != "holds":
        case += f"; holds in {row['cases_holding']} of {row['cases']}"
    case = "; ".join(filter(None, [row.get("reading"), case]))
    return {
        "No.": row["label"],
        "Claim": row["claim"] + " (test chosen afterwards)" * bool(row.get("hindsight")),
        "Verdict": row["verdict"],
        "Quantity": row["quantity"],
        "Published": row["published"],
        "Ours": with_error(float(row["reproduced"] or "nan")),
        "Interval": interval_of(row),
        "Margin": row["margin"],
        "Worst case": case,
        "Shown in": Link(caption.item if caption else name, path),
    }


def _readings(rows: list[Record]) -> list[Block]:
    """Claims that have the same readings share a table."""
    tables: dict[tuple[str, ...], list[dict[str, str]]] = {}
    left_out: dict[str, list[str]] = {}
    for row in rows:
        each = json.loads(row.get("readings") or "[]")
        names = tuple(it["reading"] for it in each)
        table = tables.setdefault(names, [{"Reading": name} for name in names])
        for line, it in zip(table, each, strict=True):
            line[f"{row['label']}: {row['quantity']}"] = _under_one_reading(it)
        if row.get("left_out"):
            left_out.setdefault(row["left_out"], []).append(row["label"])
    reasons = [f"Left out of {', '.join(labels)}: {why}" for why, labels in left_out.items()]
    return [*reasons, *(Table(it) for it in tables.values() if it)]


def _under_one_reading(found: Record) -> str:
    if not found["reproduced"]:
        return "not run"
    ours = with_error(float(found["reproduced"]))
    return f"{found['verdict']}: {ours} ({interval_of(found)}; {found['runs']} runs)"


def _tests(rows: list[Record]) -> Table:
    return Table(
        [
            {
                "No.": row["label"],
                "Source": row["source"],
                "What is measured": row["test"],
                "Why this margin": row["why"],
                "Runs": runs_of(row),
            }
            for row in rows
        ]
    )
