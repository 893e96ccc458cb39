"""The first page of the gallery, for a reader who knows none of the papers."""

from pathlib import Path

import yaml

from reproduction.publishing.captions import TITLES, captions
from reproduction.publishing.claims_page import claims_by_paper, count_of, verdict_in_words
from reproduction.publishing.pages import Record, read_records
from reproduction.publishing.tables import escape_markdown, markdown

_TEXTS = Path(__file__).parents[2] / "report/overview.yaml"


def overview(gallery: Path) -> str:
    """The words are fixed, and every verdict and number is that of the stored run."""
    texts, papers = yaml.safe_load(_TEXTS.read_text(encoding="utf-8")), claims_by_paper(gallery)
    claims = [row for rows in papers.values() for row in rows]
    counts = [count_of(claims)] * bool(claims) + _printed_numbers(gallery)
    blocks = ["# Do the papers' conclusions hold?", texts["opening"], " ".join(counts)]
    for paper, title in TITLES.items():
        if (gallery / paper).exists():
            blocks += [f"## {title}", *_section(paper, texts[paper], papers.get(paper, []))]
    if (gallery / "compare").exists():
        blocks += ["## Beyond the papers", texts["comparison"]]
    return "\n\n".join([*filter(None, blocks), "## How to read this", texts["closing"]]) + "\n"


def _printed_numbers(gallery: Path) -> list[str]:
    cards = (gallery / paper / "scorecard.csv" for paper in TITLES)
    verdicts = [row["verdict"] for it in cards if it.exists() for row in read_records(it)]
    agree, differ = verdicts.count("agrees"), verdicts.count("differs")
    return [
        f"Of the {len(verdicts)} numbers that the papers print, {agree} agree with ours and "
        f"{differ} differ. The rest are too noisy to judge, or cannot be compared."
    ] * bool(verdicts)


def _section(paper: str, texts: dict, claims: list[Record]) -> list[str]:
    by_name, figure = {row["name"]: row for row in claims}, texts["figure"]
    rows = [
        {"The paper finds that": sentence, "Verdict": verdict_in_words(by_name[name])}
        for name, sentence in texts["findings"].items()
        if name in by_name
    ]
    alternative = escape_markdown(captions()[paper][figure].subject)
    blocks = [texts["method"]]
    if rows:
        blocks += [f"![{alternative}]({paper}/{figure}.png)", markdown(rows).rstrip()]
    return [*blocks, f"{texts.get('caveat', '')} [All its figures]({paper}.md).".strip()]
