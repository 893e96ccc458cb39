import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from support import linear, standard_problem

import subsetsim as ss


class Diverged(Exception):
    def __init__(self, step, residual):
        super().__init__(f"step {step}, residual {residual}")


def diverges(x):
    if x[0] > 1:
        raise Diverged(3, 0.5)
    return 1.0


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_neither_die_of_an_exception_nor_keep_the_journal(tmp_path):
    def sample(on_error):
        problem = standard_problem(diverges, vectorized=False, on_error=on_error)
        return ss.monte_carlo(problem, 40, executor=pool, journal=tmp_path / "journal", rng=0)

    with ProcessPoolExecutor(2, get_context("fork")) as pool:
        assert 40 * sample("fail").probability == sample("safe").n_errors > 0
        with pytest.raises(ss.ModelError, match=r"raised Diverged \(step 3, residual 0.5\) at x1="):
            sample("stop")


class Client:
    """As Dask's, it has futures of its own."""

    def submit(self, *_):
        return object()


class WholeClient(Client):
    def nthreads(self):
        return {"a": 2, "b": 1}

    def get_executor(self, pure):
        return ThreadPoolExecutor(3)


def test_a_client_serves_through_its_executor_or_is_refused():
    expected = ss.estimate(linear(3), jobs=3, rng=0).to_dict()
    assert ss.estimate(linear(3), executor=WholeClient(), rng=0).to_dict() == expected
    with pytest.raises(TypeError, match="executor must be"):
        ss.estimate(linear(3), executor=Client(), jobs=2)


FULL_DISK = """
import resource
from subsetsim import compiled
from subsetsim.algorithms.subset import _log_indicator
import numpy

compiled._QUIET_SECONDS = 1e-3
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
assert _log_indicator(numpy.ones((1, 1)), 0.0)[0] == 0
"""


def test_compiling_is_announced_and_needs_no_cache(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", FULL_DISK]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stderr.count("compiling") == 1
