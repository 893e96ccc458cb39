"""The library as users install it: outside the checkout, and without the workflow's packages."""

import json
import os
import shutil
import subprocess
import tomllib
from functools import cache
from pathlib import Path

import pytest
from filelock import FileLock
from scipy import stats

ROOT = Path(__file__).parents[2]
UV = ROOT / ".uv/bin/uv"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXACT = 1 - stats.norm.cdf(4.5) * stats.norm.cdf(4.6)  # the two outputs are independent

PROGRAM = """\
import importlib.util, json, os, sys
import subsetsim as ss
from scipy import stats

def model(scale):
    return lambda x: {"stress": scale * x @ [0.6, 0.8], "sag": scale * x @ [0.8, -0.6]}

failure, coarser = "stress > 4.5 or sag > 4.6", [(model(0.95), 0.01)]
problem = ss.Problem(model(1), [stats.norm()] * 2, failure=failure, coarser=coarser)
found = ss.estimate(problem, rng=0).to_dict()
found["python"] = "%d.%d" % sys.version_info[:2]
found["file"] = ss.__file__
found["writable"] = os.access(os.path.dirname(ss.__file__), os.W_OK, effective_ids=True)
found["extras"] = [name for name in ("snakemake", "pandas") if importlib.util.find_spec(name)]
print(json.dumps(found))
"""
PROBLEM = """\
inputs: {a: {distribution: norm}, b: {distribution: norm}, limit: {value: 4.5, range: [4, 5]}}
constants: {scale: 1}
failure: stress > limit or sag > 4.6
model:
  formula: {stress: scale * (0.6 * a + 0.8 * b), sag: scale * (0.8 * a - 0.6 * b)}
  coarser: [{cost: 0.01, constants: {scale: 0.95}}]
"""


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@cache
def interpreter(version):
    """uv looks on the PATH, or downloads one, but sees neither pyenv's nor conda-forge's."""
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    if found := next(pyenv.glob(f"versions/{version}.*/bin/python"), None):
        return found
    lacking = subprocess.run([UV, "python", "find", version], capture_output=True).returncode
    if not (lacking and shutil.which("micromamba")):
        return version
    prefix = ROOT / ".uv" / f"python{version}"
    with FileLock(f"{prefix}.lock"):
        if not prefix.exists():
            run(
                "micromamba", "create", "-y", "-p", prefix, "-c", "conda-forge", f"python={version}"
            )
    return prefix / "bin/python"


def requirement(source, folder):
    if source == "git":
        return f"subsetsim @ git+{ROOT.as_uri()}"
    run(UV, "build", "--out-dir", folder, ROOT)  # by way of the source archive
    return next(folder.glob("*.whl"))


def lowest_versions(*extras):
    """Exact pins, since uv's `lowest-direct` passes over a bound that cannot be met."""
    lists = [PROJECT["dependencies"], *(PROJECT["optional-dependencies"][it] for it in extras)]
    bounds = dict(item.split(">=") for items in lists for item in items)
    return [f"{name}=={bound}" for name, bound in bounds.items()]


def test_the_lowest_versions_of_the_workflow_go_together(tmp_path):
    pins = lowest_versions("workflow")
    python = ("--python", interpreter("3.11"))
    resolved = run(UV, "pip", "compile", *python, "-", input="\n".join(pins), cwd=tmp_path)
    assert [pin for pin in pins if pin.replace("[reports]", "") not in resolved] == []


@pytest.mark.parametrize(
    ("source", "version", "writable", "pins"),
    [
        pytest.param("wheel", "3.11", True, lowest_versions(), id="wheel-3.11-lowest"),
        pytest.param("wheel", "3.14", False, [], id="wheel-3.14-read-only"),
        pytest.param("git", "3.11", False, [], id="git-3.11-read-only"),
        pytest.param("git", "3.14", True, [], id="git-3.14"),
    ],
)
def test_an_install_runs_a_file_and_a_program(source, version, writable, pins, tmp_path, request):
    venv, work = tmp_path / "venv", tmp_path / "work"
    work.mkdir()
    (work / "plane.yaml").write_text(PROBLEM)
    run(UV, "venv", "--python", interpreter(version), venv, cwd=work)
    wanted = requirement(source, tmp_path / "dist")
    run(UV, "pip", "install", "--link-mode=copy", "--python", venv, wanted, *pins, cwd=work)
    request.addfinalizer(lambda: run("chmod", "-R", "u+w", venv))

    user = []
    if not writable:
        run("chmod", "-R", "a-w", venv)
        if os.geteuid() == 0:  # root ignores permissions unless it gives that right up
            user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    # On the read-only install with 3.14, no cache can be written at home either.
    home = venv if version == "3.14" else work
    options = {"cwd": work, "env": {"HOME": str(home), "PATH": os.defpath, "OMP_NUM_THREADS": "1"}}

    called = json.loads(run(*user, venv / "bin/python", "-c", PROGRAM, **options))
    assert (called["python"], called["writable"], called["extras"]) == (version, writable, [])
    assert Path(called["file"]).is_relative_to(venv)
    typed = json.loads(run(*user, venv / "bin/subsetsim", "run", "plane.yaml", "--json", **options))
    assert (work / "plane_results/diagnostics.png").exists()
    assert PROJECT["version"] in run(*user, venv / "bin/subsetsim", "--version", **options)
    for result in (called, typed):
        assert result["status"] == "converged"
        assert result["probability"] == pytest.approx(EXACT, rel=4 * result["cov"])
        assert [it.split()[0] for it in result["causes"]] == ["stress", "sag"]
        assert [model["used"] for model in result["models"]] == [True, True]

    words = ("sweep", "plane.yaml", "limit=4.2,4.5,4.8", "--json")
    curve = json.loads(run(*user, venv / "bin/subsetsim", *words, **options))
    assert curve["status"] == "converged"
    for limit, result in zip(curve["values"], curve["results"], strict=True):
        exact = 1 - stats.norm.cdf(limit) * stats.norm.cdf(4.6)
        assert result["probability"] == pytest.approx(exact, rel=4 * result["cov"])
    report = (work / "plane_results/report.html").read_text()
    assert "4.8" in report and PROJECT["version"] in report
