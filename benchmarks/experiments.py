"""The CPU time of the papers' experiments at their own size, projected from a few runs of each.

python benchmarks/experiments.py [CHECKOUT] [PART ...]

With the folder of another version, both run the experiments of that version, one after the other.
A part is one of the printed names, such as "sample paths".
"""

import json
import os
import re
import runpy
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import yaml

ROOT = Path(__file__).resolve().parents[1]
SHARE = 0.005  # of each experiment's runs, and at least one
# The rules' folders, and their scripts.
SCRIPTS = {
    "bss/estimate/{case}/cov{target}": "bss/simulate_estimate",
    "bss/{purpose}/{method}/{case}/m{m}": "bss/simulate",
    "smart/{case}/m{m}": "bss/simulate_smart",
    "multilevel/estimate/L{level}_tol{tol}": "multilevel/simulate_estimate",
    "multilevel/{purpose}/{example}/{estimator}/L{level}_tol{tol}": "multilevel/simulate",
    "multilevel/readings/{reading}/{purpose}/{example}/{estimator}/L{level}_tol{tol}": (
        "multilevel/simulate"
    ),
    "thesis/{experiment}/{setting}": "thesis/simulate_{experiment}",
}


class Wildcards(dict):
    __getattr__ = dict.__getitem__


def plan(checkout):
    """By folder, the part and the runs."""
    from reproduction.papers.catalogue import PAPERS

    config = yaml.safe_load(Path(checkout, "config/config.yaml").read_text())
    return {
        folder: (part if part != "examples" else paper, runs)
        for paper, contents in PAPERS.items()
        for part, folders in contents.plan(config["scales"]["paper"]).items()
        for folder, runs in folders.items()
    }


def job_of(folder):
    for pattern, script in SCRIPTS.items():
        if found := re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", pattern), folder):
            return script.format(**found.groupdict()), found.groupdict()
    raise ValueError(f"no rule makes {folder}")


def seconds_each(checkout, folder, runs):
    script, wildcards = job_of(folder)
    script = str(Path(checkout, "workflow/scripts", f"{script}.py"))
    with tempfile.TemporaryDirectory() as scratch:
        job = SimpleNamespace(
            wildcards=Wildcards(wildcards, first=0, last=max(int(SHARE * runs) - 1, 0)),
            input=SimpleNamespace(code=script),
            output=[f"{scratch}/batch.csv"],
            log=[f"{scratch}/log"],
            params=SimpleNamespace(seed=0),
        )
        runpy.run_path(script, {"snakemake": job})
        return pd.read_csv(job.output[0]).drop_duplicates("replicate").cpu_seconds.mean()


def times(checkout, experiments):
    """A first run of each script loads the compiled code, and is not counted."""
    loaded, seconds = set(), {}
    for folder, (_, runs) in experiments.items():
        if (script := job_of(folder)[0]) not in loaded and "reference" not in folder:
            loaded.add(script)
            seconds_each(checkout, folder, 1)
        seconds[folder] = runs * seconds_each(checkout, folder, runs)
    return seconds


def within(checkout, function, *arguments):
    """Call a function of this file with the library and the workflow of that checkout."""
    paths = os.pathsep.join(str(Path(checkout, it)) for it in ("src", "workflow"))
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    call = json.dumps([function.__name__, str(checkout), *arguments])
    command = [sys.executable, "-P", __file__, "--call", call]
    printed = subprocess.check_output(command, env=os.environ | threads | {"PYTHONPATH": paths})
    return json.loads(printed)


def compare(*words):
    from measure import header, row

    others = [Path(it).resolve() for it in words if Path(it, "workflow").is_dir()]
    wanted = [it for it in words if not Path(it, "workflow").is_dir()]
    checkouts, parts = [ROOT, *others], defaultdict(dict)
    for folder, (part, runs) in within(checkouts[-1], plan).items():
        if part in wanted or not wanted:
            parts[part][folder] = part, runs
    header("Part", *(f"CPU minutes of {it.name}" for it in checkouts))
    totals = [0.0] * len(checkouts)
    for part, experiments in parts.items():
        minutes = [sum(within(it, times, experiments).values()) / 60 for it in checkouts]
        totals = [total + it for total, it in zip(totals, minutes, strict=True)]
        row(part, *minutes)
    row("All", *totals)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--call"]:
        name, *arguments = json.loads(sys.argv[2])
        print(json.dumps({"plan": plan, "times": times}[name](*arguments)))
    else:
        compare(*sys.argv[1:])
