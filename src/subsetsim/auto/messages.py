"""All that `estimate` says, made from the records of its strategies."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from subsetsim.auto.active_learning import MAX_DIMENSION
from subsetsim.auto.attempt import Attempt, Learned, Task
from subsetsim.auto.sampling import UNKNOWN_PROBABILITY, sufficient_budget
from subsetsim.methods.reporting import MAX_TIES
from subsetsim.methods.verdicts import CHECK_THRESHOLD, FLAT_OUTPUT, NO_HINT, ONLY_A_BOUND
from subsetsim.problem.outputs import errors_in
from subsetsim.result.record import Status, Verdict
from subsetsim.wording import Message, joined

_LOOSE_TARGET = 0.1  # offered where it would halve the budget
_UNTRUSTED_COV = 0.5  # a surrogate this unsure misjudges its own error too
_GROWTH, _SAMPLING_MARGIN = 1.7, 1.3  # advice errs on the large side, so that it is enough
_TIED_SHARE = 0.2  # of the outputs, at which they count as flat

_PASSED = "The surrogate met the target, and passed the search for other modes and the check."
_CORRECTED = "{n:,} evaluations of the true model then corrected the estimate by {by:+.1%}."
_FAR_OFF = "Even the interval may be far off"


def verdict(task: Task, attempts: list[Attempt]) -> Verdict:
    first, last = attempts[0], attempts[-1]
    status: Status = "converged" if last.stop == "converged" else "budget_exhausted"
    if last.learned is None:
        return _on_sampling(task, last, status)
    if last.stop == "no_failure":
        flat = f"{FLAT_OUTPUT}. " * _is_flat(task)
        text = f"{flat}{ONLY_A_BOUND.lstrip()} {NO_HINT} {CHECK_THRESHOLD}."
        return Verdict(text, status="not_reached")
    if last.probability == 0:
        seen = len(task.limit_state.failed)
        what = "the failures were measured" if seen else "any failure was found"
        text = "{budget_of}{limit} ran out before " + what + ". Raise it."
        return Verdict(text, status=status)(limit=task.limit_state.budget)
    if last.stop == "refuted":
        text = "The true model failed almost nowhere that the surrogate said. {advice}"
        return Verdict(text, status="unreliable")(advice=_sampling_advice(task, last.probability))

    lead = Message(_PASSED if task.n_read else "The condition needs no model, and was integrated.")
    if last.stop != "converged":
        lead = _why_unfinished(task, last, last.learned)
    elif first.stop != "converged":
        lead = Message("The surrogate alone did not meet the target.")
    lead = joined(lead, _on_constant_outputs(task))
    shift = last.probability / first.probability - 1
    done = Message(_CORRECTED)(n=last.spent - first.spent, by=shift)
    return Verdict("{said}", status=status)(said=lead if last is first else joined(lead, done))


def on_nothing(task: Task) -> Verdict:
    d = task.n_read
    text = (
        "{budget_of}{limit} cannot pay for a first design in dimension {d}. A smooth model takes "
        "about {usual} evaluations."
        if d <= MAX_DIMENSION
        else "A surrogate cannot serve in dimension {d}, and {budget_of}{limit} is too few for "
        "sampling. {advice} That assumes a probability of {guess:g}; a larger one takes less."
    )
    advice = _sampling_advice(task, UNKNOWN_PROBABILITY)
    facts = {"d": d, "usual": _rounded(_usual(d)), "advice": advice, "guess": UNKNOWN_PROBABILITY}
    return Verdict(text, facts, status="budget_exhausted")(limit=task.limit_state.budget)


def _on_sampling(task: Task, last: Attempt, status: Status) -> Verdict:
    if last.pilot:
        harder = Message("A larger {budget} searches harder.")
        return replace(last.pilot, remedy=None if last.pilot.status == "not_reached" else harder)
    text = "No surrogate could serve, so the estimate is by subset simulation"
    text += " and importance sampling." if last.strategy == "importance" else "."
    if last.stop != "converged":
        needed = _SAMPLING_MARGIN * last.spent * (last.cov / task.target) ** 2
        text += f" It fell short of the target; about {_rounded(needed)} evaluations would do."
    return Verdict(text, status=status)


def _why_unfinished(task: Task, last: Attempt, learned: Learned) -> Message:
    n, d = min(learned.surrogate.n_points, last.spent), task.n_read
    advice = _sampling_advice(task, last.probability)
    if not d:
        return Message(f"The condition could be integrated only to a cov of {last.cov:.1%}.")
    if _is_flat(task):
        text = f"{FLAT_OUTPUT}, and jumps, which a surrogate cannot follow."
        return joined(Message(text), advice)
    if n >= _usual(d) + 80 and learned.cov >= 2 * task.target:  # far past it, and still far off
        text = (
            f"After {n} evaluations the surrogate still cannot follow the model, which may have a "
            f"jump, noise, or too many inputs that matter. {_FAR_OFF}."
        )
        return joined(Message(text), advice)
    state = f"at a cov of {last.cov:.0%}"
    if last.cov > _UNTRUSTED_COV:
        state = f"while the surrogate was still rough. {_FAR_OFF}"
    elif last.cov <= task.target:
        state = "before the checks were done"
    more = _rounded(max(_GROWTH * n, _usual(d) + 20 + 2 * d))  # which adds the search for modes
    return Message(f"The evaluations ran out {state}. Raise {{budget}}: {more} may do.")


def _on_constant_outputs(task: Task) -> Message | None:
    state, condition = task.limit_state, task.limit_state.problem.condition
    blocks = state.layout.blocks(state.table[~errors_in(state.table)])
    names = condition.outputs if condition else ()
    constant = [name for name in names if (blocks[name] == blocks[name][:1]).all()]
    text = "But {names} never varied, so a failure through that would have gone unseen."
    return Message(text)(names=" and ".join(map(repr, constant))) if constant else None


def _usual(dimension: int) -> int:
    """The evaluations that smooth models take, from benchmarks/estimate.py."""
    return 20 + 8 * dimension


def _sampling_advice(task: Task, probability: float) -> Message:
    d = task.limit_state.dimension
    needed, rough = (sufficient_budget(probability, cov, d) for cov in (task.target, _LOOSE_TARGET))
    cheaper = f", or {_rounded(rough)} with {{target_of}}{_LOOSE_TARGET}" * (rough < needed / 2)
    budget = f"{{budget_of}}{_rounded(needed)}{cheaper}"
    return Message(f"Sampling the model itself would take {budget}.")


def _is_flat(task: Task) -> bool:
    values = task.limit_state.excesses
    ties = max(Counter(values[np.isfinite(values)].tolist()).values(), default=0)
    return ties >= max(MAX_TIES, _TIED_SHARE * len(values))


def _rounded(evaluations: float) -> str:
    """Up, to two digits."""
    unit = 10 ** max(math.floor(math.log10(evaluations)) - 1, 0)
    return f"{math.ceil(evaluations / unit) * unit:,}"
