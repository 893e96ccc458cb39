"""A run that is only just starting when the others are ended."""

import json
import multiprocessing
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import subsetsim as ss
from subsetsim.evaluation.workers import Workers

HEAD = "inputs: {a: {distribution: norm}}\nfailure: {above: 3}\n"
DELAY = 0.3  # seconds


class Late(ThreadPoolExecutor):
    """Its threads are slow to begin. Ctrl-C comes just before the second `submit` returns."""

    n_submitted = 0

    def submit(self, function, *arguments):
        future = super().submit(lambda: time.sleep(DELAY) or function(*arguments))
        self.n_submitted += 1
        if self.n_submitted == 2:
            while not future.running():
                time.sleep(0.001)
            signal.raise_signal(signal.SIGINT)
        return future


@pytest.fixture
def ctrl_c():
    """A program in the background starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_ctrl_c_ends_a_run_that_was_just_starting(asynchronous, ctrl_c, tmp_path):
    command = ["sh", "-c", f"sleep 20; touch {tmp_path}/went_on; echo $0", "{{a}}"]
    (tmp_path / "p.yaml").write_text(f"{HEAD}model: {json.dumps({'command': command})}")
    problem = ss.load_problem(tmp_path / "p.yaml").problem
    with Late(3) as executor, pytest.raises(KeyboardInterrupt):
        ss.estimate(problem, executor=executor, asynchronous=asynchronous, rng=0)
    assert not (tmp_path / "went_on").exists()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_forked_worker_still_hears_ctrl_c(ctrl_c):
    running = {}
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as executor:
        Workers(executor, 1).submit(signal.raise_signal, signal.SIGINT, running, "a label")
        (future,) = running
        assert isinstance(future.exception(), KeyboardInterrupt)
