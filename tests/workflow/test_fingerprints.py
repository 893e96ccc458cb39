import os
from types import SimpleNamespace

import pytest

import subsetsim as ss
from reproduction.planning.fingerprints import write_fingerprint
from reproduction.planning.imports import imported_files
from reproduction.replicates import run_batch

STYLE = "reproduction.publishing.style"


@pytest.fixture
def script(tmp_path):
    file = tmp_path / "job.py"
    file.write_text("import subsetsim as ss\n")
    return file


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (f"import numpy, {STYLE}", {STYLE}),
        ("from reproduction.publishing import style", {STYLE}),
        (f"def draw():\n    from {STYLE} import BLUE", {STYLE}),
        (f"try:\n    import absent\nexcept ImportError:\n    import {STYLE}", {STYLE}),
        (f"if TYPE_CHECKING:\n    import {STYLE}", set()),
        ("import subsetsim as ss", set()),
        ("def unfinished(", set()),
    ],
)
def test_the_imports_that_can_run_are_followed(script, source, expected):
    script.write_text(source)
    assert set(imported_files(script, [])) == expected


def test_a_package_stands_for_what_it_exports(script):
    modules = imported_files(script, ["subsetsim.methods.multilevel"])
    assert {ss.multilevel_subset_simulation.__module__, ss.Result.__module__} <= set(modules)
    assert ss.bayesian_subset_simulation.__module__ not in modules
    assert "subsetsim.result.plots" not in modules


def test_a_module_that_is_gone_is_named(script):
    with pytest.raises(ImportError, match=r"subsetsim\.methods\.gone"):
        imported_files(script, ["subsetsim.methods.gone"])


def test_only_an_edit_renews_a_fingerprint(script, tmp_path):
    def fingerprint():
        return write_fingerprint(tmp_path / "code", tmp_path, script.name, [])

    os.utime(fingerprint(), (1000, 1000))
    script.touch()
    assert fingerprint().stat().st_mtime == 1000
    script.write_text("edited = True\n")
    assert fingerprint().stat().st_mtime > 1000


def test_a_batch_is_not_kept_if_its_code_changed_while_it_ran(tmp_path):
    code, batch = tmp_path / "code.txt", tmp_path / "0-0.csv"
    code.write_text("before")
    job = SimpleNamespace(
        input=SimpleNamespace(code=code),
        output=[batch],
        log=[tmp_path / "log"],
        params=SimpleNamespace(seed=0),
        wildcards={"first": "0", "last": "0"},
    )
    with pytest.raises(RuntimeError, match="edited while it ran"):
        run_batch(job, "bss", lambda rng: {"written": code.write_text("after")})
    assert not batch.exists()
