"""What `subsetsim check` says and draws of the laws that come from data."""

from collections.abc import Iterator
from pathlib import Path

from subsetsim.auto.estimator import estimate
from subsetsim.auto.report.fits import fitted_inputs, in_words
from subsetsim.auto.study import glance
from subsetsim.cli.status import JOURNAL
from subsetsim.errors import InputError, ModelError
from subsetsim.evaluation.identity import Identity, Mismatch
from subsetsim.evaluation.journal import Journal
from subsetsim.files.problem_file import ProblemFile
from subsetsim.problem import Problem
from subsetsim.result.parts import DataFit
from subsetsim.simulators.formulas import Formulas

PLOT = "fits.png"
_TARGET = 0.1
_KINDS = {"predictive": "with the doubt about the fit", "point": "without the doubt about the fit"}


def shown(loaded: ProblemFile, out: Path) -> Iterator[tuple[str, str]]:
    """Lines with their labels. It runs no solver."""
    problem = loaded.problem
    if not (laws := dict(fitted_inputs(problem))):
        return
    found = {it.name: it for it in _findings(problem, out / JOURNAL)}
    for name, law in laws.items():
        data, kind = law.data, _KINDS[law.fit]
        numbers = f"mean {data.mean():.4g}, sd {data.std(ddof=1):.3g}"
        yield "Data", f"{name}: {data.min():g} to {data.max():g}, {numbers}; {law.family}, {kind}"
        if fit := found.get(name):
            within = f"Failure has it near {fit.at_failure:.4g}, within the data."
            yield "", f"{within if not fit.beyond else ''} {in_words(fit).worded()}".strip()
            continue
        if rivals := [it.family for it in law.rivals()]:
            yield "", f"About as good a fit: {', '.join(rivals)}."
        yield (
            "",
            "After a run, this says how far beyond the data failure lies, and what others give.",
        )
    from subsetsim.cli.fit_plot import draw_fits  # matplotlib is slow to import

    out.mkdir(parents=True, exist_ok=True)
    draw_fits(laws, found, problem.units).savefig(out / PLOT, dpi=130)
    yield "Drawn in", str(out / PLOT)


def _findings(problem: Problem, path: Path) -> tuple[DataFit, ...]:
    """From formulas, which cost nothing, or else from the runs that this model has made."""
    try:
        if problem.model is None or isinstance(problem.model, Formulas):
            return tuple(estimate(problem, _TARGET, rng=0, progress=False).fits)
        if not path.exists():
            return ()
        journal = Journal(path)
        Identity(problem, None).to_note(journal.read().header, path)
        return tuple(glance(problem, journal.evaluations(), rng=0).fits)
    except (Mismatch, ModelError, InputError):  # a run will say what is wrong
        return ()
