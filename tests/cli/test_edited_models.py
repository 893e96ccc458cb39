"""A journal answers only for the model that wrote it."""

from pathlib import Path

import pytest
from processes import python

import subsetsim as ss
from subsetsim.cli import main

LAZY = "def f(a, b):\n    from parts import factor\n    return factor.K * a + b\n"


MAIN = "import sys\nprint(f(*map(float, sys.argv[1:])))\n"


def test_an_edited_model_is_refused_its_old_journal(project, capsys):
    main(["run", project({"formula": "a"}), "--max-evaluations", "7"])
    before = {path: path.read_bytes() for path in Path("p_results").iterdir()}
    assert main(["run", project({"formula": "2 * a"})]) == 2
    assert "different model" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in Path("p_results").iterdir()}


@pytest.mark.parametrize(
    ("model", "edited"),
    [
        ({"python": "m.py:f"}, "parts/factor.py"),
        ({"python": "m.py:f"}, "parts/deeper.py"),
        ({"python": "named.py:f"}, "parts/deeper.py"),
        ({"python": "m.py:f", "files": ["k.txt"]}, "k.txt"),
        ({"command": python("main.py", "{{a}}", "{{b}}")}, "parts/deeper.py"),
        ({"command": ["sh", "go.sh", "{{a}}", "{{b}}"]}, "parts/factor.py"),
    ],
)
def test_an_edit_to_anything_that_a_model_draws_on_is_noticed(project, model, edited):
    script = 'python3 "$(dirname "$0")"/main.py "$@"'
    file = project(model, m_py=LAZY, main_py=LAZY + MAIN, go_sh=script, k_txt="1", other_py="")
    Path("named.py").write_text(
        "import importlib\ndef f(a, b): return importlib.import_module('parts.factor').K * a + b\n"
    )
    Path("parts").mkdir()
    Path("parts/factor.py").write_text("from .deeper import K\n")
    Path("parts/deeper.py").write_text("K = 1")

    def fingerprint_after_editing(name):
        Path(name).write_text(Path(name).read_text() + "\n0\n")
        return ss.load_problem(file).problem.model.fingerprint

    before = fingerprint_after_editing("other.py")
    assert fingerprint_after_editing("other.py") == before != fingerprint_after_editing(edited)


def test_an_unlisted_data_file_gets_a_warning(project):
    files = {"m_py": "def f(a, b): return float(open('k.txt').read()) * a + b", "k_txt": "1"}
    (warning,) = ss.load_problem(project({"python": "m.py:f"}, **files)).warnings
    assert "k.txt" in warning
    assert not ss.load_problem(project({"python": "m.py:f", "files": ["k.txt"]})).warnings
