"""When, where and from which code a run is made."""

import platform
import re
import subprocess
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

_PACKAGES = ("numpy", "scipy", "numba", "scikit-learn", "pandas", "matplotlib", "snakemake")
_ROOT = Path(__file__).resolve().parents[2]


def origin_of_this_run() -> dict[str, Any]:
    packages = {name: version(name) for name in _PACKAGES}
    return {
        "date": f"{datetime.now(UTC):%Y-%m-%d}",
        "commit": _commit(),
        "processor": _processor(),
        "packages": {"python": platform.python_version(), **packages},
    }


def _commit() -> str:
    def git(*words: str) -> str:
        return subprocess.check_output(["git", "-C", _ROOT, *words], text=True).strip()

    if not (_ROOT / ".git").exists():
        return "unknown"
    try:
        edited = git("status", "--porcelain", "--", "Snakefile", "config", "src", "workflow")
        return git("rev-parse", "HEAD") + (", edited" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    name = cpuinfo.exists() and re.search(r"model name\s*: (.+)", cpuinfo.read_text())
    return name[1] if name else platform.machine()
