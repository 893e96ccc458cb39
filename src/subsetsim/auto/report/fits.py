"""How much an estimate owes to the families that were fitted to data."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from subsetsim.methods.reporting import with_notes
from subsetsim.problem import Problem
from subsetsim.problem.bounded import Bounded
from subsetsim.problem.fitted import Fitted, fit_in
from subsetsim.result.parts import DataFit
from subsetsim.result.record import Result
from subsetsim.wording import Message, joined

_BEYOND = Message(
    "Failure has {name!r} near {value:.4g}, which is {beyond:.2g} of their sds {side} its {n:,} "
    "values, so the answer rests on the tail of the {family} law."
)
_RIVALS = Message("Other families fit {name!r} about as well, and would give about: {listed}.")
_WORTH_SAYING = 0.05  # sds beyond the data


def fitted_inputs(problem: Problem) -> Iterator[tuple[str, Fitted]]:
    return ((name, fit) for name, law in problem.inputs.items() if (fit := fit_in(law)))


def with_fits(
    result: Result, problem: Problem, probability_of: Callable[[Problem], float]
) -> Result:
    """`probability_of` another problem comes from the runs that were made for this one."""
    if not len(result.failure_points):
        return result
    fits = [_record(*it, result, problem, probability_of) for it in fitted_inputs(problem)]
    result = replace(result, insight=replace(result.insight, fits=tuple(fits)))
    return with_notes(result, notes_on_fits(result))


def notes_on_fits(result: Result) -> list[Message]:
    return [in_words(it) for it in result.fits if it.rivals or _is_beyond(it)]


def in_words(fit: DataFit) -> Message:
    side = "below" if fit.at_failure < fit.least else "above"
    facts = {"value": fit.at_failure, "beyond": fit.beyond, "n": fit.n_values, "family": fit.family}
    beyond = _BEYOND(name=fit.name, side=side, **facts) if _is_beyond(fit) else None
    listed = ", ".join(f"{family} {it:.2g}" for family, it in fit.rivals.items())
    return joined(beyond, _RIVALS(name=fit.name, listed=listed) if listed else None)


def _is_beyond(fit: DataFit) -> bool:
    return fit.beyond > _WORTH_SAYING


def _record(
    name: str,
    law: Fitted,
    result: Result,
    problem: Problem,
    probability_of: Callable[[Problem], float],
) -> DataFit:
    place, given = problem.space.places[name], problem.inputs[name]
    least, most = float(law.data.min()), float(law.data.max())
    medians = np.atleast_1d(np.median(result.failure_points[:, place], axis=0))
    gaps = np.maximum(least - medians, medians - most) / law.data.std(ddof=1)
    rivals = {}
    for rival in law.rivals() if isinstance(given, Fitted | Bounded) else ():
        other = replace(given, law=rival) if isinstance(given, Bounded) else rival
        try:
            rivals[rival.family] = probability_of(problem.with_law(name, other))
        except ValueError:  # it cannot take this input's correlation, or its bounds
            continue
    worst = float(medians[gaps.argmax()]), max(float(gaps.max()), 0.0)
    return DataFit(name, law.family, len(law.data), least, most, *worst, rivals)
