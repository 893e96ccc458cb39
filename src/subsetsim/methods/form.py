"""FORM and SORM: approximations at one design point, which have no error bar."""

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from scipy import special

from subsetsim import arguments
from subsetsim.algorithms.form import Search, breitung, curvatures, most_probable_point
from subsetsim.errors import InputError
from subsetsim.evaluation.evaluator import RunOptions
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods.modes import mode_at
from subsetsim.methods.origin import with_origin
from subsetsim.methods.reporting import make_result
from subsetsim.problem import Problem
from subsetsim.protocol import BudgetExhausted
from subsetsim.result.parts import Verdict
from subsetsim.result.record import Result
from subsetsim.wording import Message

_STEP = 0.01  # sds: an output of 6 digits still gives a gradient
_TOLERANCE = 1e-3
_INSTEAD = Message("{estimate} needs no gradients.")
_VERDICTS = {
    "reached": Verdict(
        "The design point was found. This is an approximation with no error bar: it takes the "
        "limit for a {shape}, and sees no other way to fail.",
        status="converged",
    ),
    "max_evaluations": Verdict(
        "The evaluations ran out before the design point was found. Raise {budget}.",
        status="budget_exhausted",
    ),
    "flat": Verdict(
        "The output did not change with any input, so there is no gradient to follow.",
        status="not_reached",
        remedy=_INSTEAD,
    ),
    "stalled": Verdict(
        "The search for the design point did not settle, as with noise, a corner, or no failure.",
        status="unreliable",
        remedy=_INSTEAD,
    ),
    "no_number": Verdict(
        "A run of a gradient gave no number.", status="unreliable", remedy=_INSTEAD
    ),
}
_NO_CURVATURE = Verdict(
    "The evaluations ran out before the curvatures, so this is FORM's answer. Raise {budget}.",
    status="budget_exhausted",
)
_TOO_CURVED = Verdict(
    "Breitung's formula does not hold at these curvatures, so this is FORM's answer. A nearer "
    "design point may exist.",
    status="unreliable",
)


@with_origin
def form(
    problem: Problem,
    *,
    max_evaluations: int | None = None,
    step: float = _STEP,
    tolerance: float = _TOLERANCE,
    rng: arguments.Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """The first-order reliability method: Φ(−β), at the design point found from the centre.

    Its error is unknown, so `cov` is infinite, and `interval()` is 0 to 1.

    Args:
        max_evaluations: Never exceeded.
        step: Of the finite differences, in sds. The `jobs` make a gradient's runs side by side.
        tolerance: Of the index.
        rng: Has no effect, since nothing is drawn.
        options: `jobs`, `executor`, `journal` and `progress`; see `RunOptions`.
    """
    return _approximate("form", problem, max_evaluations, step, tolerance, options)


@with_origin
def sorm(
    problem: Problem,
    *,
    max_evaluations: int | None = None,
    step: float = _STEP,
    tolerance: float = _TOLERANCE,
    rng: arguments.Seed = None,
    **options: Unpack[RunOptions],
) -> Result:
    """As `form`, corrected for curvature by Breitung's formula, for d(d − 1) more runs."""
    return _approximate("sorm", problem, max_evaluations, step, tolerance, options)


def _approximate(
    method: str, problem: Problem, budget: int | None, step: float, tolerance: float, options: Any
) -> Result:
    state = LimitState(problem, arguments.count_or_none("max_evaluations", budget), True, **options)
    step, tolerance = arguments.positive("step", step), arguments.positive("tolerance", tolerance)
    _refuse_what_has_no_gradient(problem, method.upper())
    with state.session(("form", step, tolerance), 0):
        search = most_probable_point(state, step, tolerance)
        verdict = _VERDICTS[search.ending](shape="plane" if method == "form" else "paraboloid")
        probability = float(special.ndtr(-search.index)) if search.gradient.any() else 0.0
        if method == "sorm" and search.ending == "reached":
            try:
                corrected = breitung(search.index, curvatures(state, search))
            except BudgetExhausted:
                verdict = _NO_CURVATURE
            else:
                is_valid = math.isfinite(corrected)
                probability, verdict = (
                    (corrected, verdict) if is_valid else (probability, _TOO_CURVED)
                )
    members = _at_the_point(problem, search) if search.gradient.any() else {}
    nowhere = np.empty((0, problem.dimension))
    return make_result(
        state, nowhere, verdict, method=method, probability=probability, cov=math.inf, **members
    )


def _at_the_point(problem: Problem, search: Search) -> dict[str, Any]:
    mode = mode_at(problem, search.point, 1.0, confirmed=search.ending == "reached")
    sign = math.copysign(1, search.index)
    alpha = {name: sign * it for name, it in mode.alpha.items()}
    mode = replace(mode, reliability_index=search.index, alpha=alpha)
    importance = {name: alpha.get(name, 0.0) ** 2 for name in problem.space.names}
    measure = "gamma" if problem.space.joint.has_ties else "alpha"
    return {"modes": (mode,), "importance": importance, "importance_measure": measure}


def _refuse_what_has_no_gradient(problem: Problem, name: str) -> None:
    if problem.evidence:
        raise InputError(f"{name} cannot take given, which has no single design point.")
    for column in problem.space.discrete:
        raise InputError(
            f"{name} needs gradients, but {problem.space.names[column]!r} is discrete."
        )
