"""Trouble with the machine is no result of the model, under any `on_error`."""

import errno
import json
import os
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import standard_problem

import subsetsim as ss
from subsetsim.evaluation.lines import Appender
from subsetsim.simulators.run_files import RunFile


def full(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.fixture
def sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("deck").write_text("{{a}}")
    Path("solver").write_text('#!/bin/sh\nsh "$(dirname "$0")/trouble" || exit\ncat deck\n')
    Path("solver").chmod(0o755)
    Path("trouble").touch()
    model = {"command": ["./solver"], "files": ["deck"], "on_error": "fail"}
    inputs = {"a": {"distribution": "norm"}}
    Path("p.yaml").write_text(
        json.dumps({"inputs": inputs, "failure": "output > 9", "model": model})
    )
    problem = ss.load_problem("p.yaml").problem
    problem.model.folder = tmp_path / "runs"
    return lambda: ss.monte_carlo(problem, 3, journal="journal.jsonl", rng=0)


def test_a_disk_that_fills_while_a_folder_is_written_stops_the_run(sample, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(RunFile, "write", full)
        with pytest.raises(ss.ModelError, match=f"{tmp_path}.*No space left") as caught:
            sample()
    assert caught.value.interrupted
    assert sample().n_errors == 0


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ("echo 'write: No space left on device' >&2; exit 1", "No space left"),
        ('rm -r "$PWD"; exit 1', "No such file"),
    ],
)
def test_a_solver_that_loses_its_disk_or_its_folder_has_not_failed(sample, trouble, words):
    Path("trouble").write_text(trouble)
    with pytest.raises(ss.ModelError, match=words):
        sample()
    Path("trouble").write_text("")
    assert sample().n_errors == 0


def test_an_output_from_a_full_disk_is_not_believed(sample, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(1, 1, 0))
        patch.setattr("subsetsim.evaluation.disk.check_writing", full)
        with pytest.raises(ss.ModelError, match="No space left"):
            sample()
    assert not len(ss.Journal("journal.jsonl").evaluations()[1])
    assert not list(Path("runs").glob("*/subsetsim.status"))


def test_a_solver_that_has_gone_has_not_failed(sample):
    Path("solver").chmod(0o644)
    with pytest.raises(ss.ModelError, match="could not be started"):
        sample()
    Path("solver").chmod(0o755)
    assert sample().n_errors == 0


def test_a_python_model_that_meets_a_full_disk_has_not_failed():
    with pytest.raises(ss.ModelError, match="No space left") as caught:
        ss.estimate(standard_problem(full, on_error="safe"))
    assert caught.value.interrupted


def test_a_line_that_the_disk_took_half_of_is_finished_later(tmp_path, monkeypatch):
    class Filling:
        def __init__(self, file):
            self.write_all, self.fileno, self.n = file.write, file.fileno, 0

        def write(self, content):
            self.n += 1
            return full() if self.n == 6 else self.write_all(content[: 9 if self.n == 5 else None])

    def init(self, file, *others, plain=Appender.__init__):
        plain(self, file, *others)
        self._file = Filling(file)

    monkeypatch.setattr(Appender, "__init__", init)
    problem = standard_problem(lambda x: x[0], vectorized=False)
    with pytest.raises(ss.ModelError, match=r"journal\.jsonl: No space left"):
        ss.monte_carlo(problem, 9, journal=tmp_path / "journal.jsonl", rng=0)
    assert len(ss.Journal(tmp_path / "journal.jsonl").evaluations()[1]) == 3


class Caching(ThreadPoolExecutor):
    """As Dask's is by default."""

    def submit(self, function, *arguments):
        cache = vars(self).setdefault("cache", {})
        if repr(arguments) not in cache:
            cache[repr(arguments)] = super().submit(function, *arguments)
        return cache[repr(arguments)]


def test_a_retry_is_not_answered_from_the_cache_of_an_executor():
    seen = set()

    def model(x):
        is_new = x.tobytes() not in seen
        seen.add(x.tobytes())
        return np.nan if is_new else 1.0

    problem = standard_problem(model, vectorized=False, on_error="fail", retries=1)
    with Caching(2) as executor:
        assert ss.monte_carlo(problem, 9, executor=executor, rng=0).n_errors == 0


@pytest.mark.parametrize("asynchronous", [False, True])
def test_runs_in_threads_that_ctrl_c_must_wait_for_are_kept(asynchronous, tmp_path):
    main = threading.main_thread().ident
    started = threading.Barrier(
        4, lambda: (time.sleep(0.2), signal.pthread_kill(main, signal.SIGINT))
    )

    def model(x):
        started.wait()
        time.sleep(0.3)
        return 3 - x[0]

    how = {"journal": ss.Journal(tmp_path / "it", "it"), "asynchronous": asynchronous, "jobs": 4}
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ss.estimate(standard_problem(model, vectorized=False), **how)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert len(how["journal"].evaluations()[1]) == 4
