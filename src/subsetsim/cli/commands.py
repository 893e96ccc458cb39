"""What `subsetsim check`, `run`, `status` and `salvage` do."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import subsetsim as ss
from subsetsim.cli import fits, summaries
from subsetsim.cli.folder import Folder
from subsetsim.cli.slips import slips_shown_by
from subsetsim.cli.status import JOURNAL, describe
from subsetsim.cli.terms import IN_OPTIONS
from subsetsim.cli.workers import is_queued, place_runs, workers_for
from subsetsim.errors import InputError
from subsetsim.evaluation.evaluator import Evaluator
from subsetsim.evaluation.known_runs import checked_runs
from subsetsim.files.problem_file import ProblemFile, load_problem
from subsetsim.methods.conditioning import check_evidence
from subsetsim.problem.marginals import BadInput
from subsetsim.result import Result
from subsetsim.simulators.offline import CANNOT_RUN, Offline

_EVALUATIONS_PER_PARTICLE = 46  # subset simulation then reaches 1e-10 within its budget
_PARTICLES, _FEWEST_PARTICLES, _MOST_PARTICLES = 1000, 100, 10**6
_MONTE_CARLO_POINTS = 10**6


def check(options: Namespace) -> bool:
    loaded = load(options.file)
    print(summaries.understood(loaded), flush=True)
    problem = loaded.problem
    try:
        check_evidence(problem, np.random.default_rng(0))
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from None
    for label, text in fits.shown(loaded, out_of(options)):
        print(summaries.line(label, text), flush=True)
    if isinstance(problem.model, Offline):
        print(summaries.line("Trial run", "none, as the model is offline. Go on with ask."))
        return True
    try:
        evaluator = _at_the_median(problem.with_model(problem.model, "stop"))
    except ss.ModelError as error:
        if error.interrupted:
            raise
        verb = "skip" if problem.on_error == "skip" else "count"
        advice = f"on_error would {verb} this point, but it is the median: check the model."
        if problem.on_error == "stop":
            advice = "This point is the median: check the model."
        raise ss.ModelError(error.explanation.worded(IN_OPTIONS | {"on_error": advice})) from None
    print(summaries.trial_run(problem, evaluator), flush=True)
    if loaded.known_runs is not None:  # only a run shows how long the model's rows are
        try:
            evaluator.layout.aligned(*checked_runs(loaded.known_runs, problem)[1:])
        except ss.ModelError as error:
            raise InputError(f"known_runs does not fit the model. {error}") from None
    for number, (model, cost) in enumerate(problem.coarser, start=1):
        try:
            trial = _at_the_median(problem.with_model(model, "stop"))
        except ss.ModelError as error:
            if error.interrupted:
                raise
            advice = "A run would skip this point, but it is the median: check that model."
            said = error.explanation.worded(IN_OPTIONS | {"on_error": advice})
            raise ss.ModelError(f"Coarser model {number}: {said}") from None
        ours, theirs = (", ".join(sorted(it.layout.lengths)) for it in (trial, evaluator))
        if ours != theirs:  # those of a Python function are not known before it has run
            fault = f"must have the model's outputs, {theirs}, but has {ours}"
            raise ss.ModelError(f"Coarser model {number} {fault}.")
        print(summaries.coarser_trial(number, cost, trial, evaluator.seconds), flush=True)
    return True


def _at_the_median(problem: ss.Problem) -> Evaluator:
    evaluator = Evaluator(problem.simulator, record=True)
    with _stdout_kept_clean(), workers_for(problem, jobs=1, workers=1):
        evaluator.evaluate(np.zeros((1, problem.dimension)))
    return evaluator


def run(options: Namespace) -> bool:
    """Returns whether the result converged."""
    start = time.perf_counter()
    loaded = load(options.file)
    method = _method(options, loaded)
    folder, problem = Folder(out_of(options), loaded), loaded.problem
    out, journal = folder.path, folder.journal
    journal.recheck = options.recheck
    if options.method == "auto":
        method = partial(method, asynchronous=options.asynchronous, watch=folder.keep_current)
    with folder.in_use():
        result = kept_safe(partial(method, rng=options.seed), options, loaded, folder)
        text = folder.write(result)
        folder.write_status(None)
    n_new = (
        result.n_evaluations if problem.model is None else journal.n_written + journal.n_rechecked
    )
    summary = summaries.outcome(result, out, n_new, time.perf_counter() - start)
    print(summary, file=sys.stderr if options.json else sys.stdout)
    for warning in slips_shown_by(result, problem, journal):
        warn(warning)
    if options.json:
        print(text)
    return result.status == "converged"


def kept_safe(
    method: Callable[..., Any], options: Namespace, loaded: ProblemFile, folder: Folder
) -> Any:
    """Runs the method on its workers. If it breaks off, the folder says so."""
    problem, journal = loaded.problem, folder.journal
    workers = min(options.workers or options.jobs, options.jobs)
    if options.workers and options.workers > workers:
        warn(f"--workers cannot exceed --jobs, which is {options.jobs}. Raise that to run more.")
    place_runs(problem, folder.path)
    jobs = workers if options.asynchronous else options.jobs
    try:
        with _stdout_kept_clean(), workers_for(problem, options.jobs, workers) as executor:
            return method(problem, progress=True, jobs=jobs, executor=executor, journal=journal)
    except BaseException as error:
        # A run that was refused before it began leaves the folder as it is.
        if journal.n_written or isinstance(error, ss.ModelError | BadInput | KeyboardInterrupt):
            with suppress(OSError):  # a full disk must not hide what it broke off
                folder.set_aside()
                folder.write_evaluations()
        if isinstance(error, KeyboardInterrupt) and is_queued(problem):
            warn("the jobs that are in the queue go on, and the same command takes them up.")
        if isinstance(error, BadInput):  # a law may be invalid where loading did not try it
            raise InputError(f"{options.file}: {error}") from None
        raise


def status(options: Namespace) -> bool:
    if not options.file.exists():
        raise InputError(f"there is no file {options.file}")
    print(describe(out_of(options)))
    return True


def salvage(options: Namespace) -> bool:
    path = options.file / JOURNAL if options.file.is_dir() else options.file
    if options.out or path.suffix.lower() in (".yaml", ".yml", ".json"):
        path = out_of(options) / JOURNAL
    print(f"{path}: {ss.Journal(path).salvage()}")
    return True


def out_of(options: Namespace) -> Path:
    return Path(options.out or f"{options.file.stem}_results")


def load(path: Path) -> ProblemFile:
    with _stdout_kept_clean():
        loaded = load_problem(path)
    for warning in loaded.warnings:
        warn(warning)
    return loaded


def warn(text: str) -> None:
    print(f"subsetsim: warning: {text}", file=sys.stderr)


def _method(options: Namespace, loaded: ProblemFile) -> Callable[..., Result]:
    name, budget, known = options.method, options.max_evaluations, loaded.known_runs
    if isinstance(loaded.problem.model, Offline):
        raise InputError(CANNOT_RUN)
    for flag, value in (("--target-cov", options.target_cov), ("--async", options.asynchronous)):
        if value and name != "auto":
            raise InputError(f"{flag} has no effect with --method {name}. Drop one of them.")
    given = {"target_cov": options.target_cov, "max_evaluations": budget, "known_runs": known}
    given = {key: value for key, value in given.items() if value is not None}
    if name in ("auto", "bss"):
        return partial(ss.estimate if name == "auto" else ss.bayesian_subset_simulation, **given)
    if known is not None:
        raise InputError(f"known_runs has no effect with --method {name}. Drop one of them.")
    if name in ("form", "sorm"):
        return partial(getattr(ss, name), **given)
    if budget is None and not loaded.problem.vectorized:
        many = f"--method {name} takes many thousands of runs."
        raise InputError(f"{many} Say how many with --max-evaluations.")
    if name == "mc":
        limit = budget if loaded.problem.retries else None
        return partial(ss.monte_carlo, m=budget or _MONTE_CARLO_POINTS, max_evaluations=limit)
    m = _PARTICLES if budget is None else budget // _EVALUATIONS_PER_PARTICLE
    return partial(ss.subset_simulation, m=min(max(m, _FEWEST_PARTICLES), _MOST_PARTICLES), **given)


@contextmanager
def _stdout_kept_clean() -> Iterator[None]:
    """Whatever a model prints, from Python or from compiled code, goes to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
