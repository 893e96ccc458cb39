"""What `subsetsim sweep`, `solve` and `quantile` do."""

import sys
import time
from argparse import Namespace
from functools import partial

import numpy as np

import subsetsim as ss
from subsetsim.arguments import suggestion
from subsetsim.auto.agenda import Question
from subsetsim.auto.questions.sweep import MOST_VALUES
from subsetsim.cli import asking, summaries
from subsetsim.cli.commands import kept_safe, load, out_of
from subsetsim.cli.folder import Folder
from subsetsim.errors import InputError
from subsetsim.files.problem_file import ProblemFile
from subsetsim.problem.marginals import BadInput
from subsetsim.simulators.offline import Offline

_VALUES = "write the parameter and its values as depth=0.3:0.6:12, or as depth=0.3,0.4,0.5"


def sweep(options: Namespace) -> bool:
    return _answer(options, ss.Sweep(*_named_values(options.values)))


def solve(options: Namespace) -> bool:
    return _answer(options, ss.Solve(options.parameter, options.beta, options.probability))


def quantile(options: Namespace) -> bool:
    return _answer(options, ss.Quantile(options.quantity, options.above, options.below))


def _check_outputs(loaded: ProblemFile, question: Question) -> None:
    """Those of a Python function are not known before it has run."""
    model, condition = loaded.problem.model, question.first_problem(loaded.problem).condition
    known = model.outputs if isinstance(model, Offline) else loaded.outputs
    for name in condition.outputs if condition and known is not None else ():
        if name not in (known or ()):
            raise InputError(f"the model has no output {name!r}. {suggestion(name, known or ())}")


def _named_values(text: str) -> tuple[str, list[float]]:
    name, _, given = text.rpartition("=")
    try:
        if ":" not in given:
            values = [float(it) for it in given.split(",")]
        else:
            first, last, count = given.split(":")
            if not 1 < int(count) <= MOST_VALUES:
                raise InputError(f"the count of values must be from 2 to {MOST_VALUES:,}")
            values = [
                float(f"{it:.12g}") for it in np.linspace(float(first), float(last), int(count))
            ]
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{_VALUES}, not {text!r}") from None
    if not name.strip():
        raise InputError(f"{_VALUES}, not {text!r}")
    return name.strip(), values


def _answer(options: Namespace, question: Question) -> bool:
    start, loaded = time.perf_counter(), load(options.file)
    try:
        _check_outputs(loaded, question)
    except BadInput as error:
        raise InputError(f"{options.file}: {error}") from None
    if options.n is not None:
        return asking.ask_about(options, loaded, question)
    if isinstance(loaded.problem.model, Offline):
        raise InputError("the model is offline. Add --ask 16 for a table of runs, and then tell.")
    folder = Folder(out_of(options), loaded, question)
    folder.journal.recheck = options.recheck
    given = {"target_cov": options.target_cov, "max_evaluations": options.max_evaluations}
    method = partial(
        getattr(ss, options.command),
        **vars(question),
        **{name: it for name, it in given.items() if it is not None},
        rng=options.seed,
        known_runs=loaded.known_runs,
        asynchronous=options.asynchronous,
        watch=folder.keep_current,
    )
    with folder.in_use():
        answer = kept_safe(method, options, loaded, folder)
        text = folder.write(answer)
        folder.write_status(None, answer)
    n_new = folder.journal.n_written + folder.journal.n_rechecked
    summary = summaries.answered(
        answer, folder.path, folder.names, n_new, time.perf_counter() - start
    )
    print(summary, file=sys.stderr if options.json else sys.stdout)
    if options.json:
        print(text)
    return bool(answer.status == "converged")
