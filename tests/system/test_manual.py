"""The shell commands of the README and the manual, typed in a copy of the project."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from manual import PAGES, ROOT, examples
from workspace import Workspace

COMMANDS = sorted(
    {
        shlex.join(shlex.split(command, comments=True))
        for page in PAGES
        for example in examples(page, "sh")
        for command in re.split(r"\n|&&", example.replace("\\\n", ""))
    }
    - {""}
)


def starting(*words):
    return [command for command in COMMANDS if command.startswith(words)]


def typed(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
    done = subprocess.run(command, shell=True, capture_output=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.parametrize(
    "command", starting("subsetsim check ", "subsetsim run ", "subsetsim solve ")
)
def test_the_command_line(command, tmp_path):
    output = typed(command, Workspace(tmp_path).folder)
    assert re.search("^Trial run" if " check " in command else r"^Status +converged", output, re.M)


def test_ask_tell_and_status(tmp_path):
    ask, status, tell = starting("subsetsim ask ", "subsetsim status ", "subsetsim tell ")
    inputs = "inputs: {load: {distribution: norm}}\n"
    (example, *_) = examples(ROOT / "docs/slow-solvers.md", "yaml")
    (tmp_path / "beam.yaml").write_text(inputs + example)
    typed(ask.replace("'>'", ">"), tmp_path)
    _, first, *rest = (tmp_path / "todo.csv").read_text().splitlines()
    (tmp_path / "done.csv").write_text(f"id,load,stress,sag\n{first},1,0.01\n")
    assert "1 new" in typed(tell, tmp_path)
    assert f"1 done, {len(rest)} pending" in typed(status, tmp_path)


@pytest.mark.parametrize("command", starting("snakemake "))
def test_snakemake_plans_the_work(command, tmp_path):
    """Doing it would take hours. `make figures SCALE=smoke` runs the same rules."""
    folder = Workspace(tmp_path).folder
    (folder / "replicates").symlink_to(ROOT / "replicates")
    (folder / "mine.py").write_text(examples(ROOT / "docs/comparison.md", "python")[0])
    shutil.copy(ROOT / "config/problems/beam_formula.yaml", folder / "beam.yaml")
    output = typed(command.replace("snakemake", "snakemake -n", 1), folder)
    assert re.search(r"^(\w+_(simulate|illustration|summary)|redraw) +\d+$", output, re.MULTILINE)


@pytest.mark.parametrize("command", starting("python benchmarks/workflow.py"))
def test_the_requests_are_held_against_the_smoke_run(command):
    assert "| bss_simulate |" in typed(command.replace("scale=paper", "scale=smoke"), ROOT)


def test_every_other_command_is_one_that_the_checks_run():
    checks = (ROOT / ".ci/run").read_text()
    run_here = starting("subsetsim ", "snakemake ", "python benchmarks/workflow.py")
    others = {it for it in COMMANDS if it not in run_here and f"\n{it}" not in checks}
    # test_slurm.py submits the one `sbatch`.
    assert {it.split(" --")[0] for it in others} == {"source .venv/bin/activate", "sbatch"}
