"""All that a study says of its result."""

import math
from collections import Counter

import numpy as np

from subsetsim.auto.correction import ROUGH_COV
from subsetsim.auto.knowledge import MANY_INPUTS
from subsetsim.auto.plan import Plan
from subsetsim.auto.report.findings import Findings
from subsetsim.auto.runs import FINE, Runs
from subsetsim.auto.steps.design import DEAREST
from subsetsim.auto.steps.exploration import UNEXPLORED
from subsetsim.methods import verdicts
from subsetsim.methods.reporting import MAX_TIES
from subsetsim.result.parts import Verdict
from subsetsim.wording import Message, joined

_GROWTH = 1.7  # advice errs on the large side, so that it is enough
_MOST_GROWTH = 4.0  # a surrogate that is still rough will get better, by an unknown amount
_USUAL_RUNS = 60  # beside those for each input
_TIED_SHARE = 0.2  # of the outputs, at which they count as flat
_CONFIDENCE = 0.95  # with which a rate of crashes is excluded

_BY_SURROGATE = Message(
    "The surrogate met the target, and fresh runs on its boundary confirmed it."
)
_BY_SAMPLE = Message(
    "{why}, so the estimate is from a sample of the model itself, which a surrogate guided."
)
_SEARCHED = Message(
    "Of the further modes that could hold a tenth as much, {share} would have gone unseen."
)
_SEARCHED_LESS = Message(
    "Far out the model broke down or always failed, so the search could see less with each run."
)
_UNEXPLAINED = Message(
    "The model also failed in a way that this does not explain, so the probability may be far "
    "higher."
)
_SAMPLE = Message(
    "A {budget} of 10,000 or more pays for subset simulation, which needs no surrogate."
)
_OWN_OUTPUTS = Message("If there are several ways to fail, return each as an output of its own.")
_NOT_DONE = Message("The study is not done yet, so even the interval may be far off.")
_GIVEN_UP = Message(
    "{n} of the runs that test the answer were given up. If that was because they were slow, and "
    "slow runs tend to fail, the estimate is too low."
)
_RUNS_PER_INPUT = 1.2  # a gradient, and a little more
_SCATTERED = Verdict(
    "The model crashes here and there, next to inputs at which it runs. Counted as failures, such "
    "crashes can swamp any rare event. Of {n} typical points, {failed} failed.",
    status="unreliable",
    remedy=Message(
        "If a crash says nothing about failure, set on_error to 'skip', or set retries."
    ),
)
_MOSTLY_CRASHES = Verdict(
    "The model gave no number in most runs, and {failed} of {n} typical points failed.",
    status="unreliable",
    remedy=Message("Mend the model."),
)
_CRASHES_UNSEEN = Message(
    "Runs without a number count as failures, and {n:,} runs cannot exclude that up to {share} of "
    "all runs crash at random."
)


def notes(found: Findings, plan: Plan, runs: list[Runs]) -> list[Message | None]:
    given_up = _GIVEN_UP(n=n) if (n := plan.validation.n_given_up) else None
    return [_on_coarser(plan, runs, found), _on_noise(plan), _on_crashes(plan, found), given_up]


def verdict(found: Findings, plan: Plan, runs: list[Runs], budget: int | None) -> Verdict:
    """`budget` is None while the study goes on."""
    knowledge = plan.knowledge
    match found.ending:
        case "converged":
            said = joined(_how(plan), _searched(found, plan), _on_constant_outputs(runs[FINE]))
            return Verdict("{said}", status="converged")(said=said)
        case "unexplored":
            said = joined(_searched(found, plan), _OWN_OUTPUTS)
            return Verdict(
                "The target was met, but the search was not. {said}", status="unreliable"
            )(said=said)
        case "no_failure":
            flat = f"{verdicts.FLAT_OUTPUT}. " * _is_flat(knowledge.fine)
            hints = f"{verdicts.NO_HINT} {verdicts.CHECK_THRESHOLD}."
            return Verdict(f"{flat}{verdicts.ONLY_A_BOUND.lstrip()} {hints}", status="not_reached")
        case "unmeasured":
            text = "The model failed somewhere, but that region could not be measured."
            return Verdict(text, status="unreliable", remedy=_SAMPLE)
        case "unexplained" if plan.is_exhausted:
            return Verdict(
                _UNEXPLAINED.template, status="unreliable", remedy=joined(_OWN_OUTPUTS, _SAMPLE)
            )
        case "skips_gather":
            skipped, nearest = plan.crashes.gathering or (0, 0)
            return verdicts.SKIPS_GATHER(skipped=skipped, nearest=nearest)
        case "too_few_numbers":
            return verdicts.TOO_FEW_LEFT
        case "crashes":
            n = found.error_law.trials or len(
                plan.crashes.typical if plan.crashes.typical is not None else ()
            )
            finding = _SCATTERED if knowledge.crashes_scatter else _MOSTLY_CRASHES
            return finding(failed=len(found.failing), n=n)
    unexplained = _UNEXPLAINED if found.ending == "unexplained" else None
    if budget is None:
        return Verdict("{said}", status="unfinished")(said=joined(unexplained, _NOT_DONE))
    said = joined(unexplained, _ran_out(found, plan, runs, budget))
    return Verdict("{said}", status="budget_exhausted")(said=said)


def _how(plan: Plan) -> Message:
    knowledge = plan.knowledge
    if not knowledge.axes:
        return Message("The condition needs no model, and was integrated.")
    if plan.validation.is_shifted:
        return _BY_SURROGATE
    why = "The surrogate stayed rough"
    if _is_flat(knowledge.fine):
        why = verdicts.FLAT_OUTPUT
    elif knowledge.event.surrogate.gates:
        why = "The model seems to have a jump"
    elif plan.noise.found:
        why = "The noise is strong"
    return _BY_SAMPLE(why=why)


def _searched(found: Findings, plan: Plan) -> Message | None:
    if found.unexplored is None or found.strategy is None:
        return None
    share = f"{found.unexplored:.1%}" if found.unexplored >= 0.001 else "under 0.1%"
    return joined(
        _SEARCHED(share=share),
        _SEARCHED_LESS
        if found.unexplored > 2 * UNEXPLORED or plan.exploration.has_moved_in
        else None,
    )


def _ran_out(found: Findings, plan: Plan, runs: list[Runs], budget: int) -> Message:
    knowledge, d = plan.knowledge, plan.knowledge.scales.count
    usual = (
        sum(it.price * it.n_evaluations for it in runs[:FINE]) + _RUNS_PER_INPUT * d + _USUAL_RUNS
    )
    if not knowledge.has_surrogate:
        text = "{budget_of}{limit} cannot pay for a first design in dimension {d}."
        if d > MANY_INPUTS:
            text = (
                "{budget_of}{limit} is too few to find a direction among {d:,} inputs, more than a "
                "few of which matter."
            )
        text += " A smooth model takes about {budget_of}{usual}."
        return Message(text)(limit=budget, d=d, usual=rounded(usual))
    more = min(budget + _GROWTH * plan.validation.needed(), _MOST_GROWTH * budget)
    more = max(more, _GROWTH * budget, usual, budget + 2 * usual * (found.ending == "unexplained"))
    if not found.probability:
        seen = (knowledge.fine.margins > 0).any()
        state = "before " + ("the failures were measured" if seen else "any failure was found")
    elif found.cov > ROUGH_COV:
        state = "while the estimate was still rough. Even the interval may be far off"
    elif found.cov <= knowledge.target or not plan.validation.tally:
        state = "before the checks were done"
    else:
        state = f"at a cov of {found.cov:.1%}"
    advice = Message(f"The evaluations ran out {state}. Raise {{budget}}: {rounded(more)} may do.")
    is_unsearched = found.probability and (found.unexplored or 0) > 2 * UNEXPLORED
    return joined(
        advice, _SEARCHED(share=f"{found.unexplored or 0:.0%}") if is_unsearched else None
    )


def _on_noise(plan: Plan) -> Message | None:
    if not (noise := plan.noise.found):
        return None
    columns = plan.knowledge.fine.layout.columns
    what = f"output {columns[noise[0]]!r}" if len(columns) > 1 else "output"
    text = "The {what} is noisy, with an sd of about {sd:.2g}, which the probability includes."
    return Message(text)(what=what, sd=noise[1])


def _on_crashes(plan: Plan, found: Findings) -> Message | None:
    knowledge = plan.knowledge
    if found.ending == "crashes" or not found.probability or not len(knowledge.fine):
        return None
    if knowledge.crashes_scatter:
        return Message(
            "The model crashes here and there, which lowers the probability by that share."
        )
    if knowledge.problem.on_error != "fail":
        return None
    n = int(knowledge.fine.sound.sum())
    return _CRASHES_UNSEEN(n=n, share=f"{1 - (1 - _CONFIDENCE) ** (1 / max(n, 1)):.1%}")


def _on_coarser(plan: Plan, runs: list[Runs], found: Findings) -> Message | None:
    knowledge, coarser = plan.knowledge, runs[:FINE]
    if not coarser:
        return None
    if not plan.design.candidates:
        text = (
            "No coarser model was tried: with up to {inputs} inputs, one must cost at most {cost}."
        )
        return Message(text)(inputs=MANY_INPUTS, cost=DEAREST)
    if not plan.design.has_compared:
        return Message("The budget was too small to try a coarser model.")
    if knowledge.level == FINE:
        return Message("No coarser model followed the model well enough to pay, so none was used.")
    used = runs[knowledge.level]
    checked = " and checked" * (found.ending == "converged")
    text = (
        "The coarser model of cost {cost:.3g} made {coarse:,} runs, and {fine:,} of the model "
        "itself corrected{checked} it."
    )
    return Message(text)(
        cost=used.price, coarse=used.n_evaluations, fine=runs[FINE].n_evaluations, checked=checked
    )


def _on_constant_outputs(runs: Runs) -> Message | None:
    condition = runs.problem.condition
    blocks = runs.layout.blocks(runs.table[runs.sound])
    names = condition.outputs if condition else ()
    constant = [name for name in names if (blocks[name] == blocks[name][:1]).all()]
    text = "But {names} never varied, so a failure through that would have gone unseen."
    return Message(text)(names=" and ".join(map(repr, constant))) if constant else None


def _is_flat(runs: Runs) -> bool:
    values = runs.margins[np.isfinite(runs.margins)]
    return max(Counter(values.tolist()).values(), default=0) >= max(
        MAX_TIES, _TIED_SHARE * len(runs)
    )


def rounded(evaluations: float) -> str:
    """Up, to two digits."""
    unit = 10 ** max(math.floor(math.log10(evaluations)) - 1, 0)
    return f"{math.ceil(evaluations / unit) * unit:,}"
