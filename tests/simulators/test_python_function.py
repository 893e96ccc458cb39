import subprocess
import sys

import numpy as np

import subsetsim as ss

PROBLEM = "inputs: {a: {distribution: norm}}\nfailure: {above: 3}\nmodel: {python: 'beam.py:f'}"
OWN_SCRIPT = "import beam, numpy; assert beam.twice(numpy.ones(1)) == 2"
OWN_POOL = """\
import multiprocessing, numba

@numba.njit(cache=True)
def twice(a):
    return 2 * a.copy()[0]

def work(x):
    return twice(x)

def f(x):
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.map(work, x)
"""


def test_a_model_is_loaded_under_its_own_name(tmp_path):
    (tmp_path / "p.yaml").write_text(PROBLEM)
    (tmp_path / "beam.py").write_text(OWN_POOL)
    for words in (["-m", "subsetsim", "check", "p.yaml"], ["-c", OWN_SCRIPT]):
        subprocess.run([sys.executable, *words], cwd=tmp_path, check=True, timeout=300)


def test_two_problems_keep_their_own_helpers(tmp_path):
    def model(folder, k):
        folder.mkdir(exist_ok=True)
        (folder / "p.yaml").write_text(PROBLEM)
        (folder / "beam.py").write_text("import steel\ndef f(x): return steel.K * x[:, 0]")
        (folder / "steel.py").write_text(f"K = {k}")
        return ss.load_problem(folder / "p.yaml").problem.model

    models = [model(tmp_path / "a", 1), model(tmp_path / "b", 2), model(tmp_path / "a", 30)]
    assert [it(np.ones((1, 1)))[0] for it in models] == [1, 2, 30]
