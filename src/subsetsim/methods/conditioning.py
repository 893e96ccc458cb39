"""P(failure | given), as the probability of both over that of `given`."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec

import numpy as np

from subsetsim import arguments
from subsetsim.algorithms.subset import ExactSubsets
from subsetsim.errors import InputError
from subsetsim.evaluation.limit_state import LimitState
from subsetsim.methods.reporting import result_of_run
from subsetsim.problem import Problem
from subsetsim.result.parts import ErrorLaw, Status
from subsetsim.result.record import Result
from subsetsim.smc import moves
from subsetsim.smc.sampler import sample
from subsetsim.wording import Message, joined

_Arguments = ParamSpec("_Arguments")

_PARTICLES = 100_000  # for evidence that needs no model: 1% at a probability of 0.1
FEWEST_PARTICLES = 1000
_MOST_NUMBERS = 2_000_000  # in those particles
_MOST_STAGES = 20  # evidence that is rarer than 1e-20 is taken to be impossible
_MOVE_STEPS = 5
_IMPOSSIBLE = "given: {text!r:.200} never holds, as far as {how} can tell. Check it, and its units."
_CONDITIONAL = Message(
    "It is conditional on {text!r:.200}, which has a probability of {probability:.3g}."
)
_UNSURE = Message("The probability of {text!r:.200}, under given, is not known well.")


def conditional(method: Callable[_Arguments, Result]) -> Callable[_Arguments, Result]:
    """Lets a method take a problem with `given`. If that uses outputs, the method runs twice."""

    @wraps(method)
    def run(*positional: _Arguments.args, **named: _Arguments.kwargs) -> Result:
        first = positional[0] if positional else named.get("problem")
        if not isinstance(first, Problem) or not first.evidence:
            return method(*positional, **named)
        call = inspect.signature(method).bind(*positional, **named)
        call.apply_defaults()
        options = call.arguments.pop("options", {})
        settings = call.arguments | options
        return _run_twice(method, settings.pop("problem"), settings)

    return run


def _run_twice(method: Callable[..., Result], problem: Problem, settings: dict[str, Any]) -> Result:
    rng, has_journal = arguments.generator(settings["rng"]), settings.get("journal") is not None
    settings |= {} if settings["rng"] is None else {"rng": rng}  # a journal has a seed of its own
    if (of_evidence := problem.of_evidence()).model is None:
        evidence = sampled_evidence(of_evidence, rng)
        return conditioned(method(problem, **settings), evidence, problem)
    evidence = method(of_evidence, **settings)
    if not evidence.probability:
        return unmet(evidence, problem)
    # A surrogate starts from the journal by itself, and counts what it takes.
    is_counted = has_journal and evidence.evaluated_points is not None
    if not is_counted:
        settings |= _what_is_left(evidence, settings)
        if any(settings.get(it) == 0 for it in ("max_evaluations", "max_cost")):
            return unknown(evidence, "budget_exhausted", Message("The budget went on given alone."))
    both = conditioned(method(problem, **settings), evidence, problem)
    seconds = both.model_seconds + evidence.model_seconds
    if is_counted:
        return replace(both, model_seconds=seconds)
    n, cost = both.n_evaluations + evidence.n_evaluations, both.cost and both.cost + evidence.cost
    return replace(
        both, n_evaluations=n, model_seconds=seconds, levels=replace(both.levels, cost=cost)
    )


def _what_is_left(evidence: Result, settings: dict[str, Any]) -> dict[str, Any]:
    spent = evidence.cost or evidence.n_evaluations
    limits = (it for it in ("max_evaluations", "max_cost") if settings.get(it) is not None)
    left: dict[str, Any] = {it: max(math.floor(settings[it] - spent), 0) for it in limits}
    if "known_runs" in settings:
        left["known_runs"] = evidence.evaluated_points, evidence.evaluated_outputs
    return left


def sampled_evidence(problem: Problem, rng: np.random.Generator, m: int = _PARTICLES) -> Result:
    """By subset simulation, if it needs no model. Raises InputError if it never holds."""
    m = max(min(m, _MOST_NUMBERS // len(problem.space.names)), FEWEST_PARTICLES)
    state, move = LimitState(problem, progress=False), moves.pcn(problem.dimension, _MOVE_STEPS)
    with state.session("given", rng):
        run = sample(ExactSubsets(state, n_survivors=m // 10), move, state, m, _MOST_STAGES, rng)
    if not (result := result_of_run(run, state, "subset_simulation")).probability:
        raise InputError(_IMPOSSIBLE.format(text=problem.failure, how="a search of the inputs"))
    return result


def check_evidence(problem: Problem, rng: np.random.Generator) -> None:
    """Raises InputError if `given` needs no model, and never holds."""
    if problem.evidence and not problem.evidence.outputs:
        sampled_evidence(problem.of_evidence(), rng, FEWEST_PARTICLES)


def conditioned(both: Result, evidence: Result, problem: Problem) -> Result:
    """The two estimates rest on different runs, so their errors are taken as independent."""
    if not evidence.probability:
        return unmet(both, problem)
    scale, cov = 1 / evidence.probability, math.hypot(both.cov, evidence.cov)
    law = ErrorLaw(enclosure=(min(scale * both.interval()[1], 1.0), evidence.cov))
    if both.probability:
        parts = sum((it.cov / cov) ** 4 / it.degrees_of_freedom for it in (both, evidence) if cov)
        law = ErrorLaw(1 / parts if parts > 0 else math.inf)  # Welch and Satterthwaite
    trace = ((n, min(scale * p, 1.0), math.hypot(it, evidence.cov)) for n, p, it in both.trace)
    status, said = both.status, both.explanation
    if status == "converged" and evidence.status != "converged":
        status, said = evidence.status, joined(_UNSURE(text=problem.given), evidence.explanation)
    result = replace(
        both,
        probability=min(scale * both.probability, 1.0),
        cov=cov,
        status=status,
        error_law=law,
        learning=replace(both.learning, trace=tuple(trace)),
    )
    return with_evidence(result, said, evidence.probability, problem)


def with_evidence(
    result: Result, said: Message | None, evidence: float, problem: Problem
) -> Result:
    """It says what was given, which then is no cause of failure."""
    assert problem.evidence
    given = {it.text for it in problem.evidence.comparisons}
    causes = {text: it for text, it in (result.causes or {}).items() if text not in given}
    said = joined(said, _CONDITIONAL(text=problem.given, probability=evidence))
    return replace(
        result, evidence=evidence, causes=causes or None, explanation=said, message=said.worded()
    )


def unmet(result: Result, problem: Problem) -> Result:
    """No run met the evidence."""
    if result.status == "budget_exhausted":
        said = Message("given: the budget ran out before {text!r:.200} was seen to hold.")
        return unknown(result, result.status, said(text=problem.given))
    return unknown(result, "unreliable", Message(_IMPOSSIBLE)(text=problem.given, how="the runs"))


def unknown(result: Result, status: Status, said: Message) -> Result:
    """Only its runs are kept."""
    kept = ("method", "n_evaluations", "n_errors", "model_seconds", "input_names", "levels")
    return Result(
        **{
            it: getattr(result, it)
            for it in (*kept, "evaluated_points", "evaluated_outputs", "purposes")
        },
        probability=0.0,
        cov=math.inf,
        status=status,
        message=said.worded(),
        explanation=said,
        failure_points=result.failure_points[:0],
    )
