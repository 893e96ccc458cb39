"""Records the commit, the packages, the runs and the CPU time behind one paper's files."""

import json
import platform
import re
import subprocess
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from reproduction.analysis.summaries import read_experiments
from reproduction.publishing.gallery_page import PROVENANCE_FORMAT

PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "pandas", "matplotlib", "snakemake")
ROOT = Path(snakemake.scriptdir).resolve().parents[1]


def commit() -> str:
    def git(*words: str) -> str:
        return subprocess.check_output(["git", "-C", ROOT, *words], text=True).strip()

    if not (ROOT / ".git").exists():
        return "unknown"
    try:
        edited = git("status", "--porcelain", "--", "Snakefile", "config", "src", "workflow")
        return git("rev-parse", "HEAD") + (", edited" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    name = cpuinfo.exists() and re.search(r"model name\s*: (.+)", cpuinfo.read_text())
    return name[1] if name else platform.machine()


def effort(experiments: dict[str, int]) -> dict[str, Any]:
    tables = read_experiments(snakemake.input.batches, experiments)
    found = [rows.drop_duplicates("replicate") for rows in tables]
    return {
        "experiments": len(found),
        "runs_each": sorted({len(runs) for runs in found}),
        "cpu_seconds": round(sum(runs.cpu_seconds.sum() for runs in found), 1),
    }


record = {
    "format_version": PROVENANCE_FORMAT,
    "date": f"{datetime.now(UTC):%Y-%m-%d}",
    "commit": commit(),
    "settings": snakemake.params.settings,
    "processor": processor(),
    "packages": {"python": platform.python_version(), **{name: version(name) for name in PACKAGES}},
    "parts": {part: effort(experiments) for part, experiments in snakemake.params.plan.items()},
}
text = json.dumps(record, indent=2, ensure_ascii=False)
Path(snakemake.output[0]).write_text(text + "\n", encoding="utf-8")
