"""The gallery's pages: a first one, the claims, and what made each paper, with its figures."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from reproduction.publishing.captions import TITLES, captions
from reproduction.publishing.claims_page import claims_blocks
from reproduction.publishing.overview import overview
from reproduction.publishing.pages import as_markdown
from reproduction.publishing.tables import markdown

GALLERY = Path("figures/gallery")
PROVENANCE_FORMAT = 1
_REDRAWN = "That is of the drawing alone. The replicates were taken from the store."


def gallery_pages(gallery: Path, replaced: Collection[str]) -> dict[str, str]:
    """By the name of its file. A paper that is not `replaced` keeps the captions of its figures."""
    pages = {"README.md": overview(gallery), "claims.md": as_markdown(claims_blocks(gallery, "md"))}
    for paper, title in TITLES.items():
        if (gallery / paper).exists() and (
            paper in replaced or not (gallery / f"{paper}.md").exists()
        ):
            made = origin(paper, read_provenance(gallery / paper / "provenance.json"))
            blocks = [f"# {title}", *_contents(gallery / paper), "## How this was made", *made]
            pages[f"{paper}.md"] = "\n\n".join(filter(None, blocks)) + "\n"
    return pages


def read_provenance(file: Path) -> dict[str, Any]:
    record = json.loads(file.read_text(encoding="utf-8"))
    if record.get("format_version") != PROVENANCE_FORMAT:
        raise ValueError(f"{file} is not a record of provenance in format {PROVENANCE_FORMAT}")
    return record


def written_settings(record: dict[str, Any]) -> str:
    """As they follow `--config`."""
    return " ".join(
        f"{key}={str(value).replace(' ', '')}" for key, value in record["settings"].items()
    )


def origin(paper: str, record: dict[str, Any]) -> list[str]:
    packages = ", ".join(f"{name} {version}" for name, version in record["packages"].items())
    rows = [
        {
            "Part": name,
            "Experiments": part["experiments"],
            "Runs of each": " or ".join(map(str, part["runs_each"])),
            "CPU minutes": part["cpu_seconds"] / 60,
            **_stored(part),
        }
        for name, part in record["parts"].items()
    ]
    return [
        f"`snakemake {paper} --cores all --config {written_settings(record)}`",
        f"- Date: {record['date']}\n- Commit: {record['commit']}\n"
        f"- Processor: {record['processor']}\n- Packages: {packages}",
        *[_REDRAWN] * any("stored" in part for part in record["parts"].values()),
        markdown(rows).rstrip(),
        *map(_amendment, record.get("amendments", ())),
    ]


def _stored(part: dict[str, Any]) -> dict[str, Any]:
    if "stored" not in part:
        return {}
    origins = (f"{it['commit'][:7]} ({it['date']}, {it['processor']})" for it in part["stored"])
    return {
        "Runs lacking": part["runs_lacking"],
        "Run at commit": "; ".join(dict.fromkeys(origins)),
    }


def _amendment(record: dict[str, str]) -> str:
    """Of a part that was made apart from the rest."""
    return f"Made at commit {record['commit']}, on {record['date']}: {record['what']}"


def _contents(folder: Path) -> list[str]:
    tables, figures = [], []
    for name, caption in captions()[folder.name].items():
        link = f"{folder.name}/{name}"
        if (folder / f"{name}.md").exists():
            tables.append(f"- [{caption.item}]({link}.md). {caption.subject}.")
        elif (folder / f"{name}.png").exists():
            heading = f"**{caption.item}. {caption.subject}.** {caption.details}".strip()
            figures += [heading, f"![{caption.subject}]({link}.png)"]
    return ["\n".join(tables), *figures]
