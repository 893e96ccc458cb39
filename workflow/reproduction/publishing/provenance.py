"""Reads a paper's record of provenance, and puts it in words."""

import json
from pathlib import Path
from typing import Any

from reproduction.publishing.tables import markdown
from reproduction.stored import short_commit

PROVENANCE_FORMAT = 1
_REDRAWN = "That is of the drawing alone. The replicates were taken from the store."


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
    origins = (f"{short_commit(it)} ({it['date']}, {it['processor']})" for it in part["stored"])
    return {
        "Runs lacking": part["runs_lacking"],
        "Run at commit": "; ".join(dict.fromkeys(origins)),
    }


def _amendment(record: dict[str, str]) -> str:
    """Of a part that was made apart from the rest."""
    return f"Made at commit {record['commit']}, on {record['date']}: {record['what']}"
