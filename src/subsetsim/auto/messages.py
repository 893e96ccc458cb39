"""All that `estimate` says, made from the records of its strategies."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from subsetsim.auto.attempt import MOST_INPUTS, Attempt, Task, has_many_inputs
from subsetsim.auto.coarser.pilot import DEAREST, cheap_enough
from subsetsim.auto.learning.handover import usual_size
from subsetsim.auto.sampling import UNKNOWN_PROBABILITY, sufficient_budget
from subsetsim.methods.reporting import MAX_TIES
from subsetsim.methods.verdicts import (
    CHECK_THRESHOLD,
    FLAT_OUTPUT,
    NO_HINT,
    ONLY_A_BOUND,
    TOO_FEW_LEFT,
)
from subsetsim.problem.outputs import errors_in
from subsetsim.result.record import Status, Verdict
from subsetsim.wording import Message, joined

_LOOSE_TARGET = 0.1  # offered where it would halve the budget
_UNTRUSTED_COV = 0.5  # an estimate this unsure misjudges its own error too
_ROUGH_COV, _USUAL_VARIANCE = 0.3, 2.0  # of a sample; of one term, once the guide is good
_GROWTH, _SAMPLING_MARGIN = 1.7, 1.3  # advice errs on the large side, so that it is enough
_TIED_SHARE = 0.2  # of the outputs, at which they count as flat

_PASSED = "The surrogate met the target, and passed the search for other modes and the check."
_CONFIRMED = Message("{n:,} more evaluations of the true model confirmed it.")
_SAMPLED = "the estimate is from a sample of the model itself"
_FAR_OFF = "Even the interval may be far off"
_OBSTACLES = {
    "noise": "The model is noisy",
    "rough": "The model seems to have a jump or a crease",
    "slow": "The surrogate was slow to settle",
    "skips": "Many runs were skipped",
    "crashes": "The model crashes here and there",
    None: "A sample of the true model contradicted the surrogate",
}
_SCATTERED = Verdict(
    "The model crashes here and there, next to inputs at which it runs. Counted as failures, such "
    "crashes swamp any rare event: {failed} of {n} typical points failed.",
    status="unreliable",
    remedy=Message(
        "If a crash says nothing about failure, set on_error to 'skip', or set retries."
    ),
)
_TOO_DEAR = Message(
    "No coarser model was tried: with up to {inputs} inputs, one must cost at most {cost}."
)
_SEARCHED = {
    "fully": None,
    "partly": Message(
        "Far out in many inputs at once the model broke down or always failed, so the search for "
        "other modes could see less than usual."
    ),
    "no": Message("Other failure modes have not been looked for."),
}


def verdict(task: Task, attempts: list[Attempt]) -> Verdict:
    last = attempts[-1]
    status: Status = "converged" if last.stop == "converged" else "budget_exhausted"
    if last.pilot:
        harder = Message("A larger {budget} searches harder.")
        return replace(last.pilot, remedy=None if last.pilot.status == "not_reached" else harder)
    if last.strategy == "crude":
        return _SCATTERED(failed=len(last.failing), n=last.error_law.trials)
    if last.stop == "no_failure":
        flat = f"{FLAT_OUTPUT}. " * _is_flat(task)
        text = f"{flat}{ONLY_A_BOUND.lstrip()} {NO_HINT} {CHECK_THRESHOLD}."
        return Verdict(text, status="not_reached")
    if last.probability == 0 and last.stop == "crashes":
        return TOO_FEW_LEFT
    lost = last.stop == "gave_up" and (last.learner or last.basis is not None)
    if lost and not len(task.limit_state.failed) and not last.probability:
        text = (
            f"{FLAT_OUTPUT}. " * _is_flat(task)
            + f"No failure was found. {NO_HINT} {CHECK_THRESHOLD}."
        )
        return Verdict(text, status="not_reached")
    if last.probability == 0:
        return Verdict("{said}", status=status)(said=_on_no_answer(task, last))
    if last.strategy == "surrogate":
        said = joined(_on_a_surrogate(task, attempts), _on_constant_outputs(task))
    else:
        advice = None if last.stop == "converged" else _advice(task, last)
        said = joined(_how(task, attempts), _SEARCHED[last.searched], advice)
    return Verdict("{said}", status=status)(said=said)


def on_nothing(task: Task) -> Verdict:
    state, usual = task.limit_state, _usual(task)
    text = (
        "{budget_of}{limit} cannot pay for a first design in dimension {d}. A smooth model takes "
        "about {usual} evaluations."
    )
    if any(it.n_evaluations for it in state.coarser):
        usual += state.spent
        text = (
            "No coarser model could serve, and what they left of {budget_of}{limit} is too few for "
            "the model itself. A smooth model would take about {budget_of}{usual}."
        )
    facts = {"limit": state.budget, "d": task.n_read, "usual": _rounded(usual)}
    return Verdict(text, facts, status="budget_exhausted")


def noise_in(attempts: list[Attempt]) -> float:
    return next((it.noise for it in reversed(attempts) if it.noise), 0.0)


def on_noise(task: Task, attempts: list[Attempt]) -> Message | None:
    condition = task.limit_state.problem.condition
    what = "margin of the condition" if condition and not condition.limit else "output"
    text = f"The {what} has noise, of sd about {{sd:.2g}}, which the probability includes."
    return Message(text)(sd=noise_in(attempts)) if noise_in(attempts) else None


def on_coarser(task: Task, attempts: list[Attempt]) -> Message | None:
    fine, used = task.limit_state, attempts[0].coarser
    if not fine.coarser:
        return None
    if not cheap_enough(fine):
        return _TOO_DEAR(inputs=MOST_INPUTS, cost=DEAREST)
    if not any(it.n_evaluations for it in fine.coarser):
        return Message("The budget was too small to try a coarser model.")
    if not used:
        return Message("No coarser model followed the model well enough to pay, so none was used.")
    models = "coarser model" + "s" * (len(used) > 1)
    costs = " and ".join(f"{it.price:.3g}" for it in used)
    most = sum(it.n_evaluations for it in used) > fine.n_evaluations
    checked = " and checked" * (attempts[-1].stop == "converged")
    did = f"The {models} of cost {costs} did {'most' if most else 'some'} of the work"
    return Message(f"{did}, and runs of the model itself corrected{checked} it.")


def _how(task: Task, attempts: list[Attempt]) -> Message:
    """The strategy, and why it was chosen."""
    last, d = attempts[-1], task.n_read
    if last.strategy == "guided":
        why = FLAT_OUTPUT if _is_flat(task) else _OBSTACLES[last.obstacle]
        return Message(f"{why}, so {_SAMPLED}, which a surrogate guided.")
    if last.basis is not None:
        k = len(last.basis)
        along = f"{k} directions that matter" if k != 1 else "direction that matters"
        return Message(f"With {d:,} inputs, {_SAMPLED}, guided along the {along} most.")
    why = "No surrogate could serve"
    if attempts[0].strategy == "directions":
        why = f"Among {d:,} inputs, no few directions explain failure"
    also = " and importance sampling" * (last.strategy == "importance")
    return Message(f"{why}, so the estimate is by subset simulation{also}.")


def _advice(task: Task, last: Attempt) -> Message:
    sampling, more = _sampling_advice(task, last.probability), last.spent + last.needed
    if last.stop == "unexplained":
        text = (
            "The model also failed, or nearly, in a way that this does not explain, so the "
            "probability may be far higher."
        )
        retry = Message(f"{{budget_of}}{_rounded(more)} may find that mode.")
        return joined(Message(text), retry if last.needed else None, sampling)
    plain = last.strategy in ("subset", "importance")
    if last.stop == "gave_up" or (plain and last.cov > _ROUGH_COV):
        return joined(Message("It is only rough."), sampling)
    if plain:
        more = _SAMPLING_MARGIN * last.spent * (last.cov / task.target) ** 2
    elif last.cov > _ROUGH_COV:  # the guide will get better, by an unknown amount
        text = f"The evaluations ran out while it was still rough. {_FAR_OFF}. "
        more = min(more, 3 * last.spent + _USUAL_VARIANCE / task.target**2)
        return Message(text + f"Raise {{budget}}: {_rounded(more)} may do.")
    state = _state(task, last)
    return Message(f"The evaluations ran out {state}; {{budget_of}}{_rounded(more)} would do.")


def _on_no_answer(task: Task, last: Attempt) -> Message:
    limit, d = task.limit_state.budget, task.n_read
    if last.strategy == "directions" and last.basis is None:
        text = (
            "{budget_of}{limit} is too few to find a direction among {d:,} inputs, more than a few "
            "of which matter. A smooth model takes about {budget_of}{usual}."
        )
        said = Message(text)(limit=limit, d=d, usual=_rounded(_usual(task)))
        bent = Message("This one is far from linear. {advice} That assumes a probability of {p:g}.")
        advice = _sampling_advice(task, UNKNOWN_PROBABILITY)
        return joined(
            said, bent(advice=advice, p=UNKNOWN_PROBABILITY) if last.stop == "gave_up" else None
        )
    if last.stop in ("gave_up", "unexplained"):
        lead = Message("The model failed somewhere, but that region could not be measured.")
        return joined(lead, _sampling_advice(task, UNKNOWN_PROBABILITY))
    what = "the failures were measured" if len(task.limit_state.failed) else "any failure was found"
    return Message("{budget_of}{limit} ran out before " + what + ". Raise it.")(limit=limit)


def _on_a_surrogate(task: Task, attempts: list[Attempt]) -> Message:
    first, last = attempts[0], attempts[-1]
    if not task.n_read:
        done = "The condition needs no model, and was integrated"
        return Message(
            done + ("." if last.stop == "converged" else f" only to a cov of {last.cov:.1%}.")
        )
    if last.stop == "converged":
        checked = last is not first and first.stop == "converged"
        return joined(Message(_PASSED), _CONFIRMED(n=last.spent - first.spent) if checked else None)
    state = _state(task, last)
    if last.cov > _UNTRUSTED_COV:
        state = f"while the surrogate was still rough. {_FAR_OFF}"
    more = max(_GROWTH * last.spent, _usual(task), last.spent + last.needed)
    return Message(f"The evaluations ran out {state}. Raise {{budget}}: {_rounded(more)} may do.")


def _state(task: Task, last: Attempt) -> str:
    return (
        "before the checks were done" if last.cov <= task.target else f"at a cov of {last.cov:.1%}"
    )


def _on_constant_outputs(task: Task) -> Message | None:
    state, condition = task.limit_state, task.limit_state.problem.condition
    blocks = state.layout.blocks(state.table[~errors_in(state.table)])
    names = condition.outputs if condition else ()
    constant = [name for name in names if (blocks[name] == blocks[name][:1]).all()]
    text = "But {names} never varied, so a failure through that would have gone unseen."
    return Message(text)(names=" and ".join(map(repr, constant))) if constant else None


def _usual(task: Task) -> float:
    """For a smooth model, with the search for modes."""
    d = task.n_read
    if has_many_inputs(task.limit_state.problem):
        return d + 200 + 0.6 / task.target**2
    return usual_size(d) + 20 + 2 * d


def _sampling_advice(task: Task, probability: float) -> Message:
    d, spent = task.limit_state.dimension, task.limit_state.n_evaluations
    needed, rough = (
        spent + sufficient_budget(probability, cov, d) for cov in (task.target, _LOOSE_TARGET)
    )
    cheaper = f", or {_rounded(rough)} with {{target_of}}{_LOOSE_TARGET}" * (rough < needed / 2)
    budget = f"{{budget_of}}{_rounded(needed)}{cheaper}"
    return Message(f"Subset simulation would take {budget}.")


def _is_flat(task: Task) -> bool:
    values = task.limit_state.excesses
    ties = max(Counter(values[np.isfinite(values)].tolist()).values(), default=0)
    return ties >= max(MAX_TIES, _TIED_SHARE * len(values))


def _rounded(evaluations: float) -> str:
    """Up, to two digits."""
    unit = 10 ** max(math.floor(math.log10(evaluations)) - 1, 0)
    return f"{math.ceil(evaluations / unit) * unit:,}"
