"""One small file that stands for all the code of a job, and is rewritten when that code changes.

As an input, it reruns the job by its date even if Snakemake has no record of the job, which a
parameter could not. Where there is a record, its checksum spares the job after an undone edit.
"""

import hashlib
import uuid
from collections.abc import Sequence
from pathlib import Path

from reproduction.planning.imports import imported_files


def write_fingerprint(folder: Path, scripts: Path, script: str, modules: Sequence[str]) -> Path:
    """Of a script below `scripts`, the library's `modules` that it runs, and all they import."""
    files = {script: scripts / script, **imported_files(scripts / script, modules)}
    text = "".join(
        f"{hashlib.sha256(files[name].read_bytes()).hexdigest()}  {name}\n"
        for name in sorted(files)
    )
    words = [script.removesuffix(".py"), *(module.rpartition(".")[2] for module in modules)]
    file = folder / f"{'+'.join(words)}.txt"
    if not file.exists() or file.read_text(encoding="utf-8") != text:
        file.parent.mkdir(parents=True, exist_ok=True)
        # Cluster jobs read the workflow too, and several may be here at once.
        partial = file.with_suffix(f".{uuid.uuid4().hex}")
        partial.write_text(text, encoding="utf-8")
        partial.replace(file)
    return file
